/* The negated Lagrangian dual of a facility-location problem, with a subproblem for each facility. */
#ifndef EXAMPLE_FACILITIES_H
#define EXAMPLE_FACILITIES_H

#include <math.h>

enum { FACILITIES = 40, CUSTOMERS = 80 };

/* Points spread evenly over the unit square, by the fractional parts of multiples of two irrationals. */
static double coordinate(int index, int axis) { return fmod((index + 1) * (axis ? 0.5698402910 : 0.7548776662), 1); }

static double serving_cost(int facility, int customer) {
    return 100 * hypot(coordinate(facility, 0) - coordinate(1000 + customer, 0),
                       coordinate(facility, 1) - coordinate(1000 + customer, 1));
}

/* The facility opens if the customers' prices repay it. It also takes its share of the term -sum(prices). */
static double subproblem(int facility, const double *price, double *g) {
    double profit = -(50 + 100 * coordinate(2000 + facility, 0)), share = 0;
    for (int j = 0; j < CUSTOMERS; j++) profit += fmax(price[j] - serving_cost(facility, j), 0);
    for (int j = 0; j < CUSTOMERS; j++) {
        g[j] = (profit > 0 && price[j] > serving_cost(facility, j)) - 1.0 / FACILITIES;
        share += price[j] / FACILITIES;
    }
    return fmax(profit, 0) - share;
}

#endif
