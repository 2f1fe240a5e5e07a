/* A robust linear fit: minimises the sum of absolute residuals. The target is the last column, or one named. */
#include "table.h"
#include <bgs.h>

/* x holds a weight for each feature, then the intercept. */
static int32_t deviations(size_t n, const double *x, double *f, double *g, void *user) {
    const table *data = user;
    *f = 0;
    for (size_t i = 0; i < n; i++) g[i] = 0;
    for (const double *row = data->cells; row < data->cells + data->rows * n; row += n) {
        double residual = x[n - 1] - row[n - 1];
        for (size_t i = 0; i + 1 < n; i++) residual += row[i] * x[i];
        double sign = residual < 0 ? -1 : 1;
        *f += fabs(residual);
        for (size_t i = 0; i < n; i++) g[i] += i + 1 < n ? sign * row[i] : sign;
    }
    return BGS_CONTINUE;
}

static void print_line(const char *line, void *user) {
    (void)user;
    puts(line);
}

int main(int argc, char **argv) {
    choices said = {0};
    for (; argc > 1; argc--, argv++) {
        if (!strcmp(argv[1], "--heading")) said.first = HEADING;
        else if (!strcmp(argv[1], "--no-heading")) said.first = NO_HEADING;
        else if (!strcmp(argv[1], "--decimal=.") || !strcmp(argv[1], "--decimal=,")) said.decimal_mark = argv[1][10];
        else break;
    }
    if (argc < 2 || *argv[1] == '-')
        return fputs("usage: lad_fit [--[no-]heading] [--decimal=.|,] TABLE [TARGET [FEATURE...]]\n", stderr), 2;
    said.columns = argv + 2, said.count = (size_t)argc - 2;
    table data = read_table(argv[1], said);
    size_t n = data.columns;
    double *x = memset(resize(NULL, n, sizeof(double)), 0, n * sizeof(double)), f = NAN;
    printf("Least absolute deviations: %zu rows, %zu features\n\n", data.rows, n - 1);

    bgs_solver *solver = bgs_create(n);
    bgs_set_objective_combined(solver, deviations, &data);
    bgs_set_real(solver, "tolerance", 1e-9);
    bgs_set_integer(solver, "log_level", 1);
    bgs_set_log(solver, print_line, NULL);
    bgs_status status = bgs_minimize(solver, x, &f);
    if (status < 0) {
        fprintf(stderr, "%s\n", bgs_last_message(solver));
    } else {
        printf("\nsum of absolute residuals: %.7g (mean %.5g)\n", f, f / (double)data.rows);
        printf("%s is fitted by\n", data.names[n - 1]);
        for (size_t i = 0; i < n; i++) printf("  %13.5e  %s\n", x[i], i + 1 < n ? data.names[i] : "(intercept)");
    }
    bgs_destroy(solver);
    free(x), free(data.cells), free(data.names);
    return status != BGS_OK;
}
