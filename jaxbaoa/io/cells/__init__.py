"""From delimited text, a workbook or JSON to a table of text cells, and what its headers mean."""
