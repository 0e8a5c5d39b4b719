"""How large a study may be. Anything larger is refused before it can cost time or memory."""

FILE_BYTES = 1_000_000
VALUES = 50_000
"""With aliases written out. A long text counts once for each CHARACTERS_A_VALUE."""
CHARACTERS_A_VALUE = 50
NESTING = 30
VARIABLES = 2_000
NAMES = 5_000
"""Of variables, constants and responses together."""
LIMIT_STATES = 2_000
EXPRESSION_CHARACTERS = 100_000
"""Of all limit states together."""
EXPRESSION_NESTING = 60
MISTAKES = 40
