"""Tables in text files and workbooks.

`rows` splits the file into cells, `body` finds the data rows, `headers` or `headerless` names the
columns, and `cells` converts them. `typed` calls these in turn.
"""
