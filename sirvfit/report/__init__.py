"""Style, tables, shared figures and the HTML frame. Nothing here knows a result class."""
