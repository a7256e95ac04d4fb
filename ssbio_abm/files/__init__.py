"""Reading and writing: device files, tables, saved runs and exports."""
