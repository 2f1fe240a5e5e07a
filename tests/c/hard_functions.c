/* Functions at the edge of what can be solved: each must end with the right status, quickly. */
#include "harness.h"

#define FUNCTION(name) static int32_t name(size_t n, const double *x, double *f, double *g, void *user)
#define BEGIN (void)user, CHECK(isfinite(x[0]) && isfinite(x[n - 1])), memset(g, 0, n * sizeof(double))
static double sign(double value) { return value < 0 ? -1 : 1; }

FUNCTION(reciprocal) {
    BEGIN;
    *f = x[0] > 0 || user ? x[0] + 1 / x[0] : NAN, g[0] = 1 - 1 / (x[0] * x[0]);
    return x[0] > 0 || !user ? BGS_CONTINUE : BGS_UNDEFINED;
}
/* A narrow valley that runs to (0, 0), beside a half-space where f is undefined. */
FUNCTION(walled) {
    BEGIN;
    *f = fabs(x[0]) + 5 * fabs(x[1]), g[0] = sign(x[0]), g[1] = 5 * sign(x[1]);
    return x[0] + x[1] < -0.01 ? BGS_UNDEFINED : BGS_CONTINUE;
}
FUNCTION(slope) { return BEGIN, *f = x[0], g[0] = 1, 0; }
FUNCTION(gutter) { return BEGIN, *f = 3 * fabs(x[0] - x[1]) + x[1], g[0] = 3 * sign(x[0] - x[1]), g[1] = 1 - g[0], 0; }
FUNCTION(constant) { return BEGIN, *f = 7, 0; }
FUNCTION(flat_but_false) { return BEGIN, *f = fabs(x[0]), 0; }
FUNCTION(scaled) {
    double scale = *(double *)user;
    bowl(n, x, f, g, NULL);
    *f = (*f + 5) * scale;
    for (size_t i = 0; i < n; i++) g[i] *= scale;
    return 0;
}
FUNCTION(rosenbrock) {
    double off = x[1] - x[0] * x[0];
    BEGIN;
    *f = 8 * fabs(off) + (1 - x[0]) * (1 - x[0]), g[0] = -16 * sign(off) * x[0] - 2 * (1 - x[0]), g[1] = 8 * sign(off);
    return 0;
}
FUNCTION(crescent) {
    BEGIN, *f = 0;
    for (size_t i = 0; i + 1 < n; i++) {
        double ring = x[i] * x[i] + (x[i + 1] - 1) * (x[i + 1] - 1) - 1;
        *f += fabs(ring) + x[i + 1], g[i] += 2 * sign(ring) * x[i], g[i + 1] += 2 * sign(ring) * (x[i + 1] - 1) + 1;
    }
    return 0;
}

static double x[MOST_N], f;
static int64_t evaluations;

static bgs_status run(size_t n, bgs_value_gradient_fn objective, void *user, double first, double second,
                      double tolerance) {
    bgs_solver *solver = create(n);
    double error = 0;
    for (size_t i = 0; i < n; i++) x[i] = i % 2 ? second : first;
    bgs_set_real(solver, "tolerance", tolerance);
    bgs_status status = solve(solver, n, objective, user, x, &f);
    evaluations = count_of(solver, "evaluations");
    CHECK(bgs_result_real(solver, "aggregate_error", &error) == BGS_OK && (status != BGS_CONTRADICTED || isinf(error)));
    CHECK(evaluations < (*method == 'p' ? 60000 : 3000));
    bgs_destroy(solver);
    return status;
}

int main(void) {
    EACH_WAY {
        CHECK(run(1, reciprocal, NULL, 1500, 0, 1e-6) == BGS_OK && fabs(f - 2) < 1e-5);
        CHECK(run(1, reciprocal, &f, 1500, 0, 1e-6) == BGS_OK && fabs(f - 2) < 1e-5);
        CHECK(run(2, walled, NULL, 9, -8, 1e-6) == BGS_OK && f < 1e-5);
        CHECK(run(2, walled, NULL, -8, 9, 1e-6) == BGS_OK && f < 1e-5);

        CHECK(run(1, slope, NULL, 0, 0, 1e-6) == BGS_UNBOUNDED && isfinite(f) && f == x[0]);
        CHECK(run(2, gutter, NULL, 1, 5, 1e-6) == BGS_UNBOUNDED && isfinite(f));
        CHECK(run(3, constant, NULL, 1, 2, 1e-6) == BGS_OK && f == 7 && x[0] == 1 && evaluations < 10);
        CHECK(run(2, flat_but_false, NULL, 1, 2, 1e-6) == BGS_CONTRADICTED);
        CHECK(run(2, bowl, NULL, 0, 1, 1e-6) == BGS_OK && f == -5 && evaluations < 50);
        CHECK(run(2, bowl, NULL, 0, 9, 1e-6) == BGS_OK && f < -5 + 1e-5);
        CHECK(run(1, bowl, NULL, -40, 0, 1e-6) == BGS_OK && f < -5 + 1e-5);
        bgs_status status = run(4, bowl, NULL, 3, -3, 0);
        CHECK((status == BGS_OK || status == BGS_STALLED || status == BGS_RADIUS_LIMIT) && f < -5 + 1e-10);

        for (int power = -300; power <= 300; power += 150) {
            double scale = pow(10, power);
            status = run(2, scaled, &scale, 3, -3, 1e-6);
            CHECK(status == BGS_NUMERICAL_FAILURE || fabs(x[0]) + fabs(x[1] - 1) < 1e-4);
            CHECK(*method == 'p' || abs(power) > 150 || status != BGS_NUMERICAL_FAILURE);
        }

        CHECK(run(2, rosenbrock, NULL, -1.2, 1, 1e-6) == BGS_CONTRADICTED && f < 1e-4);
        CHECK(run(10, crescent, NULL, -1.5, 2, 1e-6) == BGS_CONTRADICTED && (f < 1e-4 || fabs(f - 2) < 1e-4));
    }
    return 0;
}
