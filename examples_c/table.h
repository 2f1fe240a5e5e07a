/* Reads a table of numbers. Columns are separated by blanks, tabs, commas, semicolons or bars, and the decimal mark
 * is a point or a comma. Titles, # comments, a first line with the table's size, an index, columns of text and rows
 * with missing cells are passed over, with a line that says so. What could be read in two ways is refused. */
#ifndef EXAMPLE_TABLE_H
#define EXAMPLE_TABLE_H

#include "sheet.h"

typedef struct {
    size_t rows, columns;
    double *cells;     /* row by row */
    char (*names)[41]; /* one for each column */
} table;

/* The heading's name for a column, or NULL. R leaves out the cell above its row names. */
static inline const char *name_of(const sheet *grid, size_t column) {
    if (!grid->heading) return NULL;
    size_t shift = grid->heading->count + 1 == grid->width;
    return column < shift ? "" : column - shift < grid->heading->count ? grid->heading->cells[column - shift] : NULL;
}

/* Whether a column is to be fitted. A first one without a name is an index, and so is one that pandas has read back. */
static inline int is_fitted(sheet *grid, size_t column) {
    const char *name = name_of(grid, column);
    const record *wordy = NULL;
    size_t words = 0, numbers = 0;
    for (const record *row = grid->records + grid->count; row-- > grid->records + grid->first;) {
        if (is_number(row->cells[column])) numbers++;
        else if (!is_missing(row->cells[column])) words++, wordy = row;
    }
    int is_last = column + 1 == grid->width;
    int is_index = name && !is_last && ((column == 0 && !*name) || !strncmp(name, "Unnamed: ", 9));
    if (is_index || numbers == 0) {
        printf("Column %zu is left out: it is %s.\n", column + 1, is_index ? "an index" : words ? "text" : "empty");
        return 0;
    }
    if (wordy) grid->file.line = wordy->line, reject(&grid->file, "\"%.40s\" is not a number", wordy->cells[column]);
    return 1;
}

/* The decimal mark with which every cell is a number. If both will do, they must not differ on a thousand. */
static inline char find_decimal_mark(sheet *grid, const size_t *fitted, size_t count) {
    const char *against[2] = {NULL, NULL}, *with_comma = NULL;
    for (const record *row = grid->records + grid->first; row < grid->records + grid->count; row++) {
        for (size_t k = 0; k < count; k++) {
            const char *cell = row->cells[fitted[k]];
            double value;
            int grouped;
            for (int comma = 0; comma < 2 && !is_missing(cell); comma++)
                if (!parse_cell(cell, ".,"[comma], &value, &grouped)) against[comma] = cell;
            with_comma = strchr(cell, ',') ? cell : with_comma;
        }
    }
    if (against[0] && against[1])
        reject(&grid->file, "%.40s and %.40s have different decimal marks", against[0], against[1]);
    if (!against[0] && !against[1] && with_comma)
        reject(&grid->file, "a number such as %.40s is ambiguous; write it with a decimal point, or without a mark",
               with_comma);
    if (against[0]) puts("Commas are taken as decimal marks, and points as separating thousands.");
    return against[0] ? ',' : '.';
}

static inline table read_table(const char *path) {
    sheet grid = read_sheet(path);
    size_t *fitted = (size_t *)resize(NULL, grid.width, sizeof(size_t)), incomplete = 0;
    table data = {0, 0, NULL, resize(NULL, grid.width, sizeof *data.names)};
    for (size_t column = 0; column < grid.width; column++) {
        if (!is_fitted(&grid, column)) continue;
        const char *name = name_of(&grid, column);
        if (name && *name) snprintf(data.names[data.columns], sizeof *data.names, "%s", name);
        else snprintf(data.names[data.columns], sizeof *data.names, "column %zu", column + 1);
        fitted[data.columns++] = column;
    }
    if (!data.columns) reject(&grid.file, "there are no columns of numbers");
    char mark = find_decimal_mark(&grid, fitted, data.columns);
    data.cells = (double *)resize(NULL, grid.count * data.columns, sizeof(double));
    for (const record *row = grid.records + grid.first; row < grid.records + grid.count; row++) {
        size_t k = 0;
        for (int grouped; k < data.columns &&
                          parse_cell(row->cells[fitted[k]], mark, data.cells + data.rows * data.columns + k, &grouped);)
            k++;
        if (k == data.columns) data.rows++;
        else if (incomplete++ < 5) printf("Line %d is left out: a cell is missing.\n", row->line);
    }
    if (incomplete > 5) printf("In all, %zu lines with missing cells are left out.\n", incomplete);
    if (!data.rows) reject(&grid.file, "there are no rows of numbers without a missing cell");
    for (size_t k = 0; k < grid.count; k++) free(grid.records[k].cells);
    free(grid.records), free(grid.file.text), free(fitted);
    return data;
}

#endif
