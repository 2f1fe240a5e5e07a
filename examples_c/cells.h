/* What a cell of a table holds: a number, an amount that is not a plain number, no value, or text. */
#ifndef EXAMPLE_CELLS_H
#define EXAMPLE_CELLS_H

#include "input.h"
#include <ctype.h>

#define DIGITS "0123456789"

/* Whether a cell says that it has no value, as spreadsheets, R and pandas write that. */
static inline int is_missing(const char *cell) {
    static const char *words[] = {"", "na", "n/a", "nan", "null", "none", "?", ".", "#n/a", "#nv", "<na>"};
    for (size_t k = 0; k < sizeof words / sizeof *words; k++)
        for (size_t i = 0; tolower((unsigned char)cell[i]) == words[k][i]; i++)
            if (!cell[i]) return 1;
    return *cell == '#' && strchr("!?", cell[strlen(cell) - 1]);
}

/* Reads a cell whose decimal mark is `mark`. The other mark may only group thousands. */
static inline int parse_cell(const char *cell, char mark, double *value) {
    char plain[80], other = mark == '.' ? ',' : '.';
    size_t used = 0, groups = 0, sign = *cell == '-' || *cell == '+', lead = strspn(cell + sign, DIGITS);
    if (strlen(cell) >= sizeof plain) return 0;
    for (const char *at = cell; *at; at++) {
        if (*at != other) {
            plain[used++] = *at == mark ? '.' : *at;
            continue;
        }
        int is_group = strspn(at + 1, DIGITS) == 3 && lead >= 1 && lead <= 3 && cell[sign] != '0';
        if (!is_group || at != cell + sign + lead + 4 * groups++) return 0;
    }
    plain[used] = 0;
    return parse_number(plain, value);
}

/* Whether a cell is a number with either decimal mark. */
static inline int is_number(const char *cell) {
    double value;
    return parse_cell(cell, '.', &value) || parse_cell(cell, ',', &value);
}

/* Whether a cell is a number, bare or with a short sign or unit: $1,234.00, (5), 1 234 or 12 kg. Such a cell must not
 * pass for text, as a date, an address or a label such as A7 or #7 does. */
static inline int is_amount(const char *cell) {
    const char *at = cell;
    while (*at && *at != '#' && !isalnum((unsigned char)*at) && at < cell + 5) at++;
    if (!isdigit((unsigned char)*at)) return 0;
    at += strspn(at, DIGITS);
    for (size_t gap; (gap = strcspn(at, DIGITS "-/:")) && gap <= 3 && strspn(at + gap, DIGITS) == 3;) at += gap + 3;
    if (*at == '.' || *at == ',') at += 1 + strspn(at + 1, DIGITS);
    return (strlen(at) <= 5 && !strpbrk(at, DIGITS)) || is_number(cell);
}

#endif
