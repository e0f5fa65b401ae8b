"""The rows that make items searchable, and the SQL that searches them."""
