"""Tables, JSON and XML as batches of records, whose fields are read a column at a time."""
