"""Mathematics on forms: elementary functions, staircases, tables, and the joining of branches."""
