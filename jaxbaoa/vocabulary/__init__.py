"""The words that have a meaning in an input, whether it is a table, JSON or a Python mapping.

All are in lower case.
"""

SET = ("set", "subset", "column")
ELEMENT = ("element", "item", "row", "member")
COST = ("cost", "weight", "price")
NOTE = ("note", "comment", "remark", "description")

# The keys under which a set may list its elements.
MEMBERS = ("elements", "members", "items")
# The attributes of a graph's vertices that are their costs.
VERTEX_COST = ("cost", "weight")
# In a longer title, such as `Monthly rent`, these mean costs only if amounts go with them.
MONEY = ("cost", "price", "rent", "fee", "salary", "wage", "expense", "charge", "fare")

# What people and programs write in an empty cell.
BLANKS = frozenset(
    {"none", "(none)", "null", "nil", "n/a", "#n/a", "(blank)", "(empty)", "-", "--", "–", "—"}
    | {"character(0)", "integer(0)", "numeric(0)", "logical(0)", "∅", "[]", "{}", "()"}
)
TOTALS = frozenset({"sum", "count", "summe", "gesamt"})  # beside the phrases with `total` in them
