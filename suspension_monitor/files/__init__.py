"""Reading and writing files: scenarios, models, tables, roads and solver exports."""
