"""How large a study may be. Anything larger is refused before it can cost time or memory."""

FILE_BYTES = 1_000_000
WORKBOOK_BYTES = 10_000_000
TESTS = 20_000
"""This counts the test results of all variables together."""
VALUES = 50_000
"""Values are counted with aliases expanded. A long text counts once for each CHARACTERS_A_VALUE."""
CHARACTERS_A_VALUE = 50
NESTING = 30
VARIABLES = 2_000
NAMES = 5_000
"""This counts variables, constants and responses together."""
LIMIT_STATES = 2_000
EXPRESSION_CHARACTERS = 100_000
"""This counts all limit states together."""
EXPRESSION_NESTING = 60
MISTAKES = 40
SWEEP_VALUES = 50
DESIGN_CONSTANTS = 12
