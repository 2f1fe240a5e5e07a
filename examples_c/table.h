/* Reads the features and the target from a table. What is left out is listed, and what is ambiguous is refused. */
#ifndef EXAMPLE_TABLE_H
#define EXAMPLE_TABLE_H

#include "sheet.h"

/* What the user has said about the table. Zero leaves each matter to the file. */
typedef struct {
    first_line first;
    char decimal_mark;
    char **columns; /* the target and then any features, by name or by number from 1 */
    size_t count;
} choices;

typedef struct {
    size_t rows, columns; /* the target is the last column */
    double *cells;        /* row by row */
    char (*names)[80];
} table;

static inline const char *name_of(const sheet *grid, size_t column) {
    return grid->heading.cells ? grid->heading.cells[column] : "";
}

static inline size_t find_column(sheet *grid, const char *name) {
    size_t found = 0, matches = 0;
    double number = 0;
    for (size_t k = 0; k < grid->width; k++)
        if (!strcmp(name, name_of(grid, k))) found = k, matches++;
    if (matches == 1) return found;
    if (matches || !parse_number(name, &number) || number != floor(number) || number < 1 || number > grid->width)
        reject_line(&grid->file, grid->heading.line, "%zu columns are named \"%s\"", matches, name);
    return (size_t)number - 1;
}

static inline size_t count_cells(const sheet *grid, size_t column, int (*is_counted)(const char *)) {
    size_t count = 0;
    for (size_t k = 0; k < grid->count; k++) count += (size_t)is_counted(grid->rows[k].cells[column]);
    return count;
}

/* Writes the columns to be fitted, with the target last, and returns how many they are. */
static inline size_t choose_columns(sheet *grid, choices said, size_t *fitted) {
    size_t target = said.count ? find_column(grid, said.columns[0]) : grid->width - 1, count = 0;
    /* A last column that is mostly empty, and has no amount at all, is a margin for remarks. */
    while (!said.count && target && !count_cells(grid, target, is_amount) &&
           2 * count_cells(grid, target, is_missing) > grid->count)
        target--;
    for (size_t k = 0, is_index = grid->heading.count; k < grid->width; k++) {
        size_t amounts = count_cells(grid, k, is_amount), filled = grid->count - count_cells(grid, k, is_missing);
        is_index = is_index && (!*name_of(grid, k) || !strncmp(name_of(grid, k), "Unnamed: ", 9));
        const char *why = is_index ? "an index" : !filled ? "empty" : 2 * amounts < filled ? "text" : NULL;
        if (said.count > 1) why = "not among those named";
        for (size_t named = 1; named < said.count; named++)
            if (find_column(grid, said.columns[named]) == k) why = NULL;
        if (k != target && why) printf("Column %zu (%s) is left out: it is %s.\n", k + 1, name_of(grid, k), why);
        else if (k != target) fitted[count++] = k;
    }
    printf("Column %zu (%s) is the target.\n", target + 1, name_of(grid, target));
    return fitted[count] = target, count + 1;
}

/* The decimal mark with which every cell is a number. If both will do, 1,234 is ambiguous, and so is 1.234 beside
 * the semicolons and tabs that spreadsheets write where the mark is a comma. */
static inline char find_decimal_mark(sheet *grid, const size_t *fitted, size_t count, char said) {
    int can_be[2] = {said != ',', said != '.'}, line = 0;
    const char *doubtful = NULL, *suspects = strchr(";\t", grid->separator) ? ".," : ",";
    for (const record *row = grid->rows; row < grid->rows + grid->count; row++) {
        for (size_t k = 0; k < count; k++) {
            const char *cell = row->cells[fitted[k]];
            double value;
            if (is_missing(cell)) continue;
            for (int comma = 0; comma < 2; comma++) can_be[comma] &= parse_cell(cell, ".,"[comma], &value);
            if (!can_be[0] && !can_be[1])
                reject_line(&grid->file, row->line, "\"%.40s\" in column %zu %s", cell, fitted[k] + 1,
                            is_number(cell) ? "has another decimal mark than the rest"
                                            : "is not a plain number; mend it, or name the target and the features");
            if (!doubtful && strpbrk(cell, suspects)) doubtful = cell, line = row->line;
        }
    }
    if (can_be[0] && can_be[1] && doubtful)
        reject_line(&grid->file, line, "%.40s is ambiguous; say --decimal=. or --decimal=,", doubtful);
    if (!can_be[0]) puts("Commas are decimal marks, and points separate thousands.");
    return can_be[0] ? '.' : ',';
}

/* Whether the last of several rows is the sum of the others in every column. */
static inline int ends_in_totals(const table *data) {
    for (size_t k = 0; k < data->columns; k++) {
        double last = data->cells[(data->rows - 1) * data->columns + k], sum = 0;
        for (size_t i = 0; i + 1 < data->rows; i++) sum += data->cells[i * data->columns + k];
        if (!(fabs(sum - last) < 1e-4 * fabs(last))) return 0;
    }
    return data->rows > 3;
}

static inline table read_table(const char *path, choices said) {
    sheet grid = read_sheet(path, said.first);
    size_t *fitted = resize(NULL, grid.width, sizeof(size_t)), n = choose_columns(&grid, said, fitted);
    table data = {0, n, resize(NULL, grid.count * n, sizeof(double)), resize(NULL, n, sizeof *data.names)};
    for (size_t k = 0; k < n; k++)
        if (!snprintf(data.names[k], sizeof *data.names, "%s", name_of(&grid, fitted[k])))
            snprintf(data.names[k], sizeof *data.names, "column %zu", fitted[k] + 1);
    char mark = find_decimal_mark(&grid, fitted, n, said.decimal_mark);
    for (const record *row = grid.rows; row < grid.rows + grid.count; free(row++->cells)) {
        size_t k = 0;
        while (k < n && parse_cell(row->cells[fitted[k]], mark, data.cells + data.rows * n + k)) k++;
        if (k == n) data.rows++, grid.file.line = row->line;
        else printf("Line %d is left out: %s is missing.\n", row->line, data.names[k]);
    }
    if (!data.rows) reject_line(&grid.file, 0, "there are no rows of numbers without a missing cell");
    if (ends_in_totals(&data)) reject(&grid.file, "this row is the sum of the others; delete the totals");
    free(grid.heading.cells), free(grid.rows), free(grid.file.text), free(fitted);
    return data;
}

#endif
