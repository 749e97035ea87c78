"""From the ANP database and a study's airports to flight paths, their levels, and the checks of Decree 1178/1981."""
