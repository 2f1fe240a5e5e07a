/* Reads a set-covering problem in either of OR-Library's layouts. After the numbers of rows and columns come
 * - by row (scp): all costs, then for each row how many columns cover it, and which;
 * - by column (rail): for each column its cost, how many rows it covers, and which. */
#ifndef EXAMPLE_COVER_H
#define EXAMPLE_COVER_H

#include "input.h"

typedef struct {
    size_t rows, columns;
    double *cost;
    size_t *first, *member; /* row i is covered by member[first[i]] up to member[first[i + 1]] */
    double *z, *g;
} cover;

/* Whether the `count` numbers are `lists` lists of indices up to `most`, each after `lead` numbers and its length.
 * If not, `why` says what is wrong. */
static int are_lists(const double *numbers, size_t count, size_t lists, size_t lead, size_t most, char *why) {
    size_t at = 0;
    for (size_t k = 0; k < lists; k++) {
        at += lead;
        for (size_t start = at; at == start || at <= start + (size_t)numbers[start]; at++) {
            if (at >= count) return sprintf(why, "the file ends in list %zu of %zu", k + 1, lists), 0;
            if (numbers[at] != floor(numbers[at]) || numbers[at] < (at > start || !lead) || numbers[at] > (double)most)
                return sprintf(why, "%s is %g, but must be a whole number from 1 to %zu",
                               at == start ? "a list's length"
                               : lead      ? "a row's number"
                                           : "a column's number",
                               numbers[at], most),
                       0;
        }
    }
    return at == count || (sprintf(why, "%zu numbers are left over", count - at), 0);
}

static void take_by_row(cover *problem, const double *at) {
    memcpy(problem->cost, at, problem->columns * sizeof(double));
    at += problem->columns;
    for (size_t i = 0; i < problem->rows; i++) {
        problem->first[i + 1] = problem->first[i] + (size_t)*at++;
        for (size_t k = problem->first[i]; k < problem->first[i + 1]; k++) problem->member[k] = (size_t)*at++ - 1;
    }
}

static void take_by_column(cover *problem, const double *numbers) {
    const double *at = numbers;
    size_t *first = problem->first;
    for (size_t j = 0; j < problem->columns; j++, at += 2 + (size_t)at[1])
        for (size_t k = 0; k < (size_t)at[1]; k++) first[(size_t)at[2 + k] - 1]++;
    /* Each row's end, which moves down to its start as the row is filled. */
    for (size_t i = 0; i < problem->rows; i++) first[i + 1] += first[i];
    at = numbers;
    for (size_t j = 0; j < problem->columns; j++, at += 2 + (size_t)at[1]) {
        problem->cost[j] = at[0];
        for (size_t k = 0; k < (size_t)at[1]; k++) problem->member[--first[(size_t)at[2 + k] - 1]] = j;
    }
}

static cover read_cover(const char *path) {
    input file = open_input(path);
    size_t most = strlen(file.text), count = 0;
    for (; find_word(&file) && !strchr("0123456789+-.", *file.word); file.word = NULL)
        printf("Line %d is taken as a title.\n", file.line);
    size_t rows = next_count(&file, "the number of rows", 1, most),
           columns = next_count(&file, "the number of columns", 1, most);
    double *numbers = resize(NULL, most / 2 + 1, sizeof(double));
    while (find_word(&file)) numbers[count++] = next_number(&file, "a number");
    char why[2][120] = {"the file ends among the costs", ""};
    int by_row = count >= columns && are_lists(numbers + columns, count - columns, rows, 0, columns, why[0]);
    int by_column = are_lists(numbers, count, columns, 1, rows, why[1]);
    file.line = 0;
    if (!by_row && !by_column) reject(&file, "read by row, %s; read by column, %s", why[0], why[1]);
    if (by_column)
        puts(by_row ? "The file could be read by row or by column, and is read by row."
                    : "The file is read by column.");
    cover problem = {rows,
                     columns,
                     resize(NULL, columns, sizeof(double)),
                     memset(resize(NULL, rows + 1, sizeof(size_t)), 0, (rows + 1) * sizeof(size_t)),
                     resize(NULL, count, sizeof(size_t)),
                     resize(NULL, columns, sizeof(double)),
                     resize(NULL, rows, sizeof(double))};
    (by_row ? take_by_row : take_by_column)(&problem, numbers);
    for (size_t i = 0; i < rows; i++)
        if (problem.first[i] == problem.first[i + 1]) reject(&file, "no column covers row %zu", i + 1);
    free(numbers), free(file.text);
    return problem;
}

#endif
