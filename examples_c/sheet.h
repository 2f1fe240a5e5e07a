/* Splits a file into a heading and rows of cells, with one separator and the quoting of RFC 4180. */
#ifndef EXAMPLE_SHEET_H
#define EXAMPLE_SHEET_H

#include "cells.h"

typedef struct {
    char **cells;
    size_t count, filled; /* `filled` leaves out the empty cells at the end */
    int line;
} record;

typedef struct {
    input file;
    char separator; /* ' ' stands for any run of blanks */
    record heading; /* without cells if there is none */
    record *rows;
    size_t count, width;
} sheet;

typedef enum { UNSTATED, HEADING, NO_HEADING } first_line;

/* The first of tab, semicolon, comma and bar that the heading has outside quotes. Titles above it have none. */
static inline char find_separator(const char *text) {
    const char *marks = "\t;,| ", *best = marks + 4;
    for (int quoted = 0, last = 0; *text; last = (unsigned char)*text++) {
        if (!quoted && strchr("\r\n", *text) && *best != ' ') break;
        quoted ^= *text == '"' && (quoted || !isalnum(last));
        const char *mark = quoted ? NULL : strchr(marks, *text);
        if (mark && mark < best) best = mark;
    }
    return *best;
}

/* Cuts off the next cell, without its quotes or the blanks around it. `*is_last` says whether it ends its record. */
static inline char *next_cell(input *file, char separator, int *is_last) {
    const char ends[] = {'\r', '\n', separator, 0};
    char *cell = file->rest + strspn(file->rest, " "), *at = cell, *end = cell;
    if (*at == '"') {
        int breaks = 0;
        for (at++; *at != '"' || *++at == '"'; at++) {
            if (!*at) reject(file, "a quote opens here and is never closed");
            breaks += *at == '\n' || (*at == '\r' && at[1] != '\n');
            *end++ = *at == '\r' || *at == '\n' ? ' ' : *at;
        }
        if (separator != ' ') at += strspn(at, " ");
        if (!strchr(ends, *at)) reject(file, "text follows a closing quote; write \"\" for a quote inside quotes");
        file->line += breaks;
    } else {
        end = at += strcspn(at, ends);
    }
    if (*at == ' ') at += strspn(at, " "), at -= !strchr("\r\n", *at);
    *is_last = *at != separator;
    file->rest = at + (*at != 0) + (at[0] == '\r' && at[1] == '\n');
    while (end > cell && strchr(" \t", end[-1])) end--;
    *end = 0;
    return cell + strspn(cell, " \t");
}

/* Makes room for one more item. The room doubles whenever `count` reaches a power of two, less one. */
static inline void *grow(void *block, size_t count, size_t size) {
    return count & (count + 1) ? block : resize(block, 2 * count + 1, size);
}

static inline record next_record(input *file, char separator) {
    record row = {NULL, 0, 0, ++file->line};
    for (int is_last = 0; !is_last;) {
        row.cells = grow(row.cells, row.count, sizeof(char *));
        row.cells[row.count] = next_cell(file, separator, &is_last);
        if (*row.cells[row.count++]) row.filled = row.count;
    }
    return row;
}

/* Reads the records that hold anything. Comments stand only above them, since a row's label may begin with #. */
static inline void read_records(sheet *grid) {
    input *file = &grid->file;
    while (file->rest[0] == '#' && strchr(" #\r\n", file->rest[1]))
        next_line(file), printf("Line %d is left out: it is a comment.\n", file->line);
    for (grid->separator = find_separator(file->rest); *file->rest;) {
        record row = next_record(file, grid->separator);
        grid->rows = grow(grid->rows, grid->count, sizeof row);
        if (row.filled) grid->rows[grid->count++] = row;
        else free(row.cells);
    }
}

/* Whether the first of `count` records is a heading. Names make one, and numbers make a row, unless they could be
 * names themselves: 0, 1, 2 or 1, 2, 3, or years, or the size of a table of two columns. */
static inline first_line judge(const record *top, size_t count) {
    size_t numbers = 0, names = 0, above_numbers = 0, places = 0, years = 0, is_indexed = !*top->cells[0];
    size_t origin = top->filled > 2 && !strcmp(top->cells[is_indexed], "1");
    for (size_t k = 0; k < top->filled; k++) {
        const char *cell = top->cells[k];
        double value = 0;
        int is_name = !is_number(cell) && (!is_missing(cell) || k < is_indexed), is_plain = parse_number(cell, &value);
        numbers += (size_t)is_number(cell), names += (size_t)is_name;
        above_numbers += is_name && count > 1 && k < top[1].count && is_number(top[1].cells[k]);
        places += is_plain && !strchr(cell, '.') && value == (double)(k + origin) - (double)is_indexed;
        years += is_plain && strlen(cell) == 4 && value >= 1900 && value <= 2100;
    }
    int could_be_names = places == numbers || years == numbers;
    int could_be_size = top->filled == 2 && atof(top->cells[0]) == (double)count - 1 && !strcmp(top->cells[1], "1");
    if (!numbers || (is_indexed && could_be_names) || (above_numbers && names > numbers)) return HEADING;
    return names || could_be_names || could_be_size ? UNSTATED : NO_HEADING;
}

/* Whether the first of `count` records is "rows features", as in the files of data/. */
static inline int is_size(const record *top, size_t count) {
    double rows, features;
    return count > 1 && top->filled == 2 && top[1].filled > 2 && parse_number(top->cells[0], &rows) &&
           parse_number(top->cells[1], &features) && rows == (double)count - 1 && features == (double)top[1].filled - 1;
}

static inline sheet read_sheet(const char *path, first_line first) {
    sheet grid = {.file = open_input(path)};
    read_records(&grid);
    if (!grid.count) reject_line(&grid.file, 0, "there are no rows");
    /* Lines of one cell are titles, if a heading of several follows. */
    size_t skipped = 0;
    while (skipped + 1 < grid.count && grid.rows[skipped].filled == 1) skipped++;
    if (grid.rows[skipped].filled == 1 || (!first && judge(grid.rows + skipped, grid.count - skipped) == NO_HEADING))
        skipped = 0;
    for (size_t k = 0; k < skipped; k++) printf("Line %d is left out: it is a title.\n", grid.rows[k].line);
    if (is_size(grid.rows + skipped, grid.count - skipped))
        printf("Line %d is left out: it gives the table's size.\n", grid.rows[skipped++].line);

    record top = grid.rows[skipped];
    if (!first && !(first = judge(grid.rows + skipped, grid.count - skipped)))
        reject_line(&grid.file, top.line, "this could be a heading or a row; say which with --heading or --no-heading");
    for (size_t k = 0; k < skipped; k++) free(grid.rows[k].cells);
    if (first == HEADING) grid.heading = top, skipped++, printf("Line %d is the heading.\n", top.line);
    memmove(grid.rows, grid.rows + skipped, (grid.count -= skipped) * sizeof top);
    grid.width = top.filled;
    for (const record *row = grid.rows; row < grid.rows + grid.count; row++)
        if (row->count < grid.width || row->filled > grid.width)
            reject_line(&grid.file, row->line, "split at '%c', this has %zu cells, but line %d has %zu", grid.separator,
                        row->count, top.line, grid.width);
    return grid;
}

#endif
