"""Files of any format: opening them, and replacing them safely."""
