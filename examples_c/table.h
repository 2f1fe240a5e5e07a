/* Reads a table of numbers. Columns are separated by blanks, tabs, commas or semicolons; with tabs or
 * semicolons a decimal comma is understood. Headings, blank lines and # comments are passed over, and so is
 * a first line that gives the number of rows and of features. */
#ifndef EXAMPLE_TABLE_H
#define EXAMPLE_TABLE_H

#include "input.h"

typedef struct {
    size_t rows, columns;
    double *cells; /* row by row */
} table;

/* Cuts the next cell off `*line`, without blanks or quotes around it. NULL at the end of the line. */
static inline char *next_cell(char **line, char separator) {
    char *cell = *line;
    if (!cell || !*(cell += strspn(cell, " "))) return NULL;
    char *closing = *cell == '"' ? strchr(++cell, '"') : NULL;
    char *end = strchr(closing ? closing : cell, separator);
    *line = end ? end + 1 : NULL;
    if (closing || end) *(closing ? closing : end) = 0;
    return cell;
}

/* Reads a cell. 1,234 could be a fraction or a thousand, and is taken only once another cell has settled that. */
static inline int parse_cell(char *cell, char separator, double *value, int *commas_are_decimal, int *doubtful) {
    char *comma = separator == ';' || separator == '\t' ? strchr(cell, ',') : NULL;
    if (comma) *comma = '.';
    int parsed = parse_number(cell, value);
    if (comma) {
        *comma = ',';
        if (parsed) *(strspn(comma + 1, "0123456789") == 3 && fabs(*value) >= 1 ? doubtful : commas_are_decimal) = 1;
    }
    return parsed;
}

static inline table read_table(const char *path) {
    input file = open_input(path);
    table data = {0, 0, NULL};
    size_t used = 0, room = 0, announced = 0, headed = 0;
    int commas_are_decimal = 0, doubtful = 0;
    for (char *line; (line = next_line(&file));) {
        if (*line == '#' || !line[strspn(line, " \t,;\"")]) continue;
        for (size_t end = strlen(line); strchr(" \t,;", line[end - 1]);) line[--end] = 0;
        char separator = strchr(line, ';') ? ';' : strchr(line, '\t') ? '\t' : strchr(line, ',') ? ',' : ' ';
        size_t first = used, words = 0;
        const char *bad = NULL;
        for (char *cell; (cell = next_cell(&line, separator)); used++) {
            if (used == room) data.cells = (double *)resize(data.cells, room = 2 * room + 64, sizeof(double));
            if (!parse_cell(cell, separator, &data.cells[used], &commas_are_decimal, &doubtful) && !words++) bad = cell;
        }
        size_t count = used - first;
        if (!data.rows && 2 * words >= count) {
            printf("Line %d is taken as a heading.\n", file.line);
            used = first, headed = separator == ' ' ? 0 : count;
            continue;
        }
        if (bad) reject(&file, "\"%.40s\" is not a number", bad);
        if (count < headed) reject(&file, "%zu columns have values, but the heading names %zu", count, headed);
        if (data.rows == 1 && !announced && data.columns == 2 && count != 2 && data.cells[1] + 1 == (double)count) {
            announced = (size_t)fmin(fmax(data.cells[0], 1), 1e15);
            memmove(data.cells, data.cells + 2, count * sizeof(double));
            used = count, data.rows = 0;
        }
        if (data.rows++ && count != data.columns)
            reject(&file, "%zu columns, but earlier rows have %zu", count, data.columns);
        data.columns = count;
    }
    file.line = 0;
    if (data.columns == 2 && data.cells[1] == 1 && data.cells[0] + 1 == (double)data.rows) {
        puts("The first row is taken as the table's size.");
        memmove(data.cells, data.cells + 2, --data.rows * 2 * sizeof(double));
    }
    if (!data.rows) reject(&file, "there are no rows of numbers");
    if (announced && announced != data.rows)
        reject(&file, "%zu rows are announced, but %zu follow", announced, data.rows);
    if (doubtful && !commas_are_decimal) reject(&file, "a number such as 1,234 is ambiguous; write 1.234 or 1234");
    free(file.text);
    return data;
}

#endif
