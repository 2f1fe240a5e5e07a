/* Reads the lines of a table as cells of text, and finds its separator, its heading and its rows. */
#ifndef EXAMPLE_SHEET_H
#define EXAMPLE_SHEET_H

#include "cells.h"

typedef struct {
    char *text; /* the line, until it is split */
    char **cells;
    size_t count, numbers, words;
    int line;
} record;

typedef struct {
    input file;
    record *records;            /* all lines that hold anything */
    size_t count, first, width; /* the rows begin at `first`, and have `width` cells */
    const record *heading;      /* or NULL */
} sheet;

/* A line that starts with # is a comment, unless that is a spreadsheet's error value. So is a code fence. */
static inline int is_comment(const char *line) {
    char word[12] = "";
    size_t length = strcspn(line, " \t,;|");
    if (length < sizeof word) memcpy(word, line, length);
    if (!strncmp(line, "```", 3)) return 1;
    return *line == '#' && !(length > 1 && length < sizeof word && is_missing(word));
}

/* The separator that most lines have. Tabs count as blanks if they are mixed with blanks between numbers. */
static inline char find_separator(const sheet *grid) {
    for (const char *mark = ";|\t,"; *mark; mark++) {
        size_t having = 0, mixed = 0;
        for (size_t k = 0; k < grid->count; k++) {
            const char *text = grid->records[k].text;
            having += count_unquoted(text, *mark) > 0;
            for (const char *at = text; (at = strchr(at, ' ')) && at > text; at += strspn(at, " ")) {
                const char *next = at + strspn(at, " ");
                int ends_number = isdigit((unsigned char)at[-1]), begins_number = *next && strchr("0123456789-", *next);
                mixed += k == grid->count - 1 && ends_number && begins_number && !strpbrk(text, "\":");
            }
        }
        int is_last_split = count_unquoted(grid->records[grid->count - 1].text, *mark) > 0;
        if (2 * having > grid->count || (is_last_split && 2 * having == grid->count)) return mixed ? ' ' : *mark;
    }
    return ' ';
}

/* Splits a line. With tabs, a cell of several numbers is several cells. */
static inline void split(record *row, char separator) {
    int is_plain = !row->text[strspn(row->text, "0123456789+-.,eEdD \t")];
    if (separator == '\t' && is_plain && strchr(row->text, ' ') && !strstr(row->text, "\t\t")) separator = ' ';
    row->cells = (char **)resize(NULL, strlen(row->text) + 1, sizeof(char *));
    for (char *cell; (cell = next_cell(&row->text, separator));) {
        row->cells[row->count++] = cell;
        row->numbers += (size_t)is_number(cell), row->words += !is_number(cell) && !is_missing(cell);
    }
    row->cells = (char **)resize(row->cells, row->count, sizeof(char *));
}

/* Whether the cells count 0, 1, 2 and so on, as pandas names columns that have no names. */
static inline int counts_columns(const record *row) {
    size_t blank = !*row->cells[0], k = blank;
    for (char digits[24]; k < row->count && (sprintf(digits, "%zu", k - blank), !strcmp(digits, row->cells[k]));) k++;
    return k == row->count && k >= 2;
}

static inline size_t filled_width(const record *row) {
    size_t width = row->count;
    while (width && !*row->cells[width - 1]) width--;
    return width;
}

/* Whether a line above the rows is a heading or a title: it has words where most rows have numbers. */
static inline int is_above_rows(const sheet *grid, const record *row) {
    size_t wordier = 0, below = (size_t)(grid->records + grid->count - row) - 1;
    for (size_t k = 1; k <= below; k++) wordier += row->words > row[k].words;
    return row->numbers == 0 ? row->words > 0
                             : 2 * wordier > below && (2 * row->words >= row->count || (below > 2 && !grid->heading));
}

/* A first line "rows features" gives the table's size. Returns whether it was that. */
static inline int skip_size(sheet *grid) {
    record *row = grid->records + grid->first;
    size_t rows = grid->count - grid->first - 1;
    double said[2];
    if (grid->heading || !rows || filled_width(row) != 2 || !parse_number(row->cells[0], said) ||
        !parse_number(row->cells[1], said + 1) || said[1] + 1 != (double)filled_width(row + 1))
        return 0;
    if (said[0] != (double)rows && said[1] != 1)
        reject(&grid->file, "%g rows are announced, but %zu follow", said[0], rows);
    if (said[0] == (double)rows) printf("Line %d is taken as the table's size.\n", row->line), grid->first++;
    return said[0] == (double)rows;
}

/* A first row 0, 1, 2 is a heading if a blank cell leads it, or if no other row is made of whole numbers alone. */
static inline void skip_numbered_heading(sheet *grid) {
    record *row = grid->records + grid->first;
    if (grid->heading || grid->first + 1 >= grid->count || !counts_columns(row)) return;
    size_t whole = 0;
    for (const record *other = row + 1; other < grid->records + grid->count; other++) {
        size_t k = 0;
        while (k < other->count && !other->cells[k][strspn(other->cells[k], "-0123456789")]) k++;
        whole += k == other->count;
    }
    if (*row->cells[0] && whole && row->count == 2) {
        printf("Line %d is taken as a row. If 0 and 1 are names, give the columns others.\n", row->line);
        return;
    }
    grid->file.line = row->line;
    if (*row->cells[0] && 2 * whole >= grid->count - grid->first)
        reject(&grid->file, "this could be a heading or a row; put a line of names above the rows");
    printf("Line %d is taken as a heading.\n", row->line);
    grid->heading = row, grid->first++;
}

static inline sheet read_sheet(const char *path) {
    sheet grid = {open_input(path), NULL, 0, 0, 0, NULL};
    size_t room = 0;
    for (char *line; (line = next_line(&grid.file));) {
        if (is_comment(line) || !line[strspn(line, " \t,;|\"")] || !strncmp(line, "sep=", 4)) continue;
        if (grid.count == room) grid.records = (record *)resize(grid.records, room = 2 * room + 64, sizeof(record));
        grid.records[grid.count++] = (record){line, NULL, 0, 0, 0, grid.file.line};
    }
    grid.file.line = 0;
    char separator = grid.count ? find_separator(&grid) : ' ';
    for (size_t k = 0; k < grid.count; k++) split(grid.records + k, separator);
    for (; grid.first < grid.count && is_above_rows(&grid, grid.records + grid.first); grid.first++) {
        const record *row = grid.records + grid.first, *last = grid.records + grid.count - 1;
        int names_columns = row->count + 1 >= last->count && (separator != ' ' || row->count <= last->count);
        printf("Line %d is taken as a %s.\n", row->line, names_columns ? "heading" : "title");
        if (names_columns && (!grid.heading || filled_width(row) > filled_width(grid.heading) ||
                              grid.heading->count < 2 || separator == ' '))
            grid.heading = row;
    }
    if (grid.first == grid.count) reject(&grid.file, "there are no rows of numbers");
    if (!skip_size(&grid)) skip_numbered_heading(&grid);
    for (size_t k = grid.first; k < grid.count; k++)
        if (filled_width(grid.records + k) > grid.width) grid.width = filled_width(grid.records + k);
    for (size_t k = grid.first; k < grid.count; k++) {
        const record *row = grid.records + k;
        grid.file.line = row->line;
        if (row->count < grid.width) reject(&grid.file, "%zu columns, but other rows have %zu", row->count, grid.width);
    }
    grid.file.line = 0;
    if (grid.heading && filled_width(grid.heading) > grid.width)
        reject(&grid.file, "%zu columns have values, but the heading names %zu", grid.width,
               filled_width(grid.heading));
    return grid;
}

#endif
