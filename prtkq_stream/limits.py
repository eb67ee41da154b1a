"""The stated limits. Past one comes a quick refusal that names it."""

MAX_KEYWORDS = 12
MIN_THRESHOLD = 1e-6
# A probability this close below the threshold reaches it, so rounding cannot lose a tie.
TOLERANCE = 1e-9
MAX_ALTERNATIVES = 1_000
# The product, over a near query's neighbour keywords, of one more than the number wanted.
MAX_COUNT_STATES = 2**MAX_KEYWORDS
MAX_QUERY_BYTES = 64 * 2**10
MAX_REPLY_BYTES = 64 * 2**20
# Past this many bytes of one document's answers, a watch only counts the rest.
MAX_ALERT_BYTES = 2**20
# Over all of a query's `where` patterns that have wildcards.
MAX_GLOB_CHARACTERS = 1_000
MAX_PREFIX_WORDS = 1_000
MAX_DEPTH = 1_000
MAX_TEXT_BYTES = 64 * 2**20
