"""Tables in text files and workbooks, and the records of ships."""
