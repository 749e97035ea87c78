"""From tracks, trains and timetables to line sources."""
