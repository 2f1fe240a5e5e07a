#include "reader.h"
#include "../examples_c/lad_fit.c"

static void exercise(unsigned choice) {
    char *columns[] = {choice & 64 ? "y" : "2", "1", "a"};
    choices said = {(first_line)(choice % 3), "\0\0.,"[choice >> 2 & 3], columns, choice >> 4 & 3};
    table data = read_table("input", said);
    size_t n = data.columns;
    assert(data.rows > 0 && n > 0);
    for (size_t k = 0; k < data.rows * n; k++) assert(isfinite(data.cells[k]));
    double *x = memset(resize(NULL, 2 * n, sizeof(double)), 0, n * sizeof(double)), f;
    deviations(n, x, &f, x + n, &data);
}
