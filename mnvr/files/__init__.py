"""Reading text and tables, and writing files safely, whatever their format."""
