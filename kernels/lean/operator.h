// One precision of the lean scheme's operator, as precisions.h has named it.
#include "lean/items.h"

#include "lean/couplings.h"
#include "lean/table.h"

#include "lean/rates.h"

#include "lean/edges.h"

#include "lean/black.h"

#include "lean/renewal.h"

#undef NAMED
#undef IN_DOUBLES
#undef Scalar
#undef Vector
#undef Floats
#undef Sum
#undef LANE_BITS
#undef OF_LANES
#undef POWER
#undef LOG_OF_E
#undef TURN_FLOATS
#undef WIDEN
#undef NARROW
#undef NO_SUM
#undef TOTAL
#undef PUT_SUMS
