"""One step each, tables in and tables out. All of them run without Prefect."""
