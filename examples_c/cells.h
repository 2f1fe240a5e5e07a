/* Splits a line of a table into cells, and reads the numbers in them. */
#ifndef EXAMPLE_CELLS_H
#define EXAMPLE_CELLS_H

#include "input.h"
#include <ctype.h>

/* How often `mark` stands in `line` outside quotes. */
static inline size_t count_unquoted(const char *line, char mark) {
    size_t count = 0;
    for (int quoted = 0; *line; line++) quoted ^= *line == '"', count += !quoted && *line == mark;
    return count;
}

/* Cuts the next cell off `*line`, without blanks or quotes around it. NULL at the end of the line.
 * The separator ' ' stands for any run of blanks and tabs. */
static inline char *next_cell(char **line, char separator) {
    const char *blanks = separator == '\t' ? " " : " \t", ends[] = {separator, separator == ' ' ? '\t' : 0, 0};
    char *cell = *line;
    if (!cell || (!*(cell += strspn(cell, blanks)) && separator == ' ')) return NULL;
    char *closing = *cell == '"' ? strchr(++cell, '"') : NULL;
    while (closing && closing[1] == '"') closing = strchr(closing + 2, '"');
    char *end = strpbrk(closing ? closing : cell, ends);
    *line = end ? end + 1 : NULL;
    end = closing ? closing : end ? end : cell + strlen(cell);
    while (end > cell && (end[-1] == ' ' || end[-1] == '\t')) end--;
    *end = 0;
    return cell;
}

static inline int same_word(const char *a, const char *b) {
    while (*a && tolower((unsigned char)*a) == *b) a++, b++;
    return !*a && !*b;
}

/* Whether a cell says that it has no value, as spreadsheets, R and pandas write that. */
static inline int is_missing(const char *cell) {
    static const char *words[] = {"", "na", "n/a", "nan", "null", "none", "?", "-", ".", "#n/a", "#nv", "<na>"};
    for (size_t k = 0; k < sizeof words / sizeof *words; k++)
        if (same_word(cell, words[k])) return 1;
    return *cell == '#' && strchr("!?", cell[strlen(cell) - 1]);
}

/* Reads a cell whose decimal mark is `mark`. The other mark may only group thousands, and sets `*grouped`. */
static inline int parse_cell(const char *cell, char mark, double *value, int *grouped) {
    char plain[80], other = mark == '.' ? ',' : '.';
    size_t used = 0, sign = *cell == '-' || *cell == '+', lead = strspn(cell + sign, "0123456789");
    if (strlen(cell) >= sizeof plain) return 0;
    *grouped = 0;
    for (const char *at = cell; *at; at++) {
        if (*at != other) {
            plain[used++] = *at == mark ? '.' : *at;
            continue;
        }
        int is_group = strspn(at + 1, "0123456789") == 3 && lead >= 1 && lead <= 3 && cell[sign] != '0';
        if (!is_group || at != cell + sign + lead + 4 * (*grouped)++) return 0;
    }
    plain[used] = 0;
    return parse_number(plain, value);
}

/* Whether a cell is a number with either decimal mark. */
static inline int is_number(const char *cell) {
    double value;
    int grouped;
    return parse_cell(cell, '.', &value, &grouped) || parse_cell(cell, ',', &value, &grouped);
}

#endif
