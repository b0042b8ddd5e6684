// Formats sizes, errors and titles.
#include "cli/wording.h"

#include <math.h>

const char *in_units(double bytes, char text[NUMBER_SIZE]) {
    const int power = bytes < 1000 * 1024.0 ? 1 : bytes < 1000 * 0x1p20 ? 2 : bytes < 1000 * 0x1p30 ? 3 : 4;
    snprintf(text, NUMBER_SIZE, "%.3g %ciB", ldexp(bytes, -10 * power), " KMGT"[power]);
    return text;
}

const char *with_error(double value, double error, char text[2 * NUMBER_SIZE]) {
    const int decimals = error > 0 ? (int)fmin(fmax(1 - floor(log10(error)), 0), 9) : 6;
    if (isnan(value)) return "-";
    const int used = snprintf(text, NUMBER_SIZE, "%.*f", decimals, value);
    if (!isnan(error) && used < NUMBER_SIZE) snprintf(text + used, NUMBER_SIZE, " +- %.*f", decimals, error);
    return text;
}

void print_group_title(FILE *out, const Group *group) {
    char *const *cell = group->cell;
    fprintf(out, "%s, ", cell[KEY_MODEL]);
    if (*cell[KEY_TEMPERATURE]) fprintf(out, "T = %s, ", cell[KEY_TEMPERATURE]);
    if (*cell[KEY_RULE]) fprintf(out, "%s, ", cell[KEY_RULE]);
    fprintf(out, "%s\n", cell[KEY_DISORDER]);
}
