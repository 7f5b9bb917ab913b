"""What each set of a linear tube is: the columns of its table of roles.

SENSED is the row that its channel senses, or -1, and SCALE the signal that its width is multiplied by. MOVES
says whether it ever reaches a state, and SOURCE who is blamed for it. A slow error can be bounded in two
ways, each by sets of its own: for those, SLOW counts the errors from 0, and WAY is BY_RATE or BY_WIDTH.
For any other set SLOW is -1.
"""

ROLES = 7
SENSED, IS_CONSTANT, SCALE, MOVES, SOURCE, SLOW, WAY = range(ROLES)
BY_RATE, BY_WIDTH = range(2)
