/* Reads the distances of a symmetric TSPLIB problem, from coordinates or from a matrix. */
#ifndef EXAMPLE_TSPLIB_H
#define EXAMPLE_TSPLIB_H

#include "input.h"

static double euclidean(const double *a, const double *b) { return floor(hypot(a[0] - b[0], a[1] - b[1]) + 0.5); }
static double ceiling(const double *a, const double *b) { return ceil(hypot(a[0] - b[0], a[1] - b[1])); }
static double pseudo(const double *a, const double *b) {
    return ceil(sqrt((pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2)) / 10));
}
/* TSPLIB writes degrees.minutes, and fixes these values of pi and of the earth's radius. */
static double radians(double angle) { return 3.141592 * (trunc(angle) + (angle - trunc(angle)) * 5 / 3) / 180; }
static double geographic(const double *a, const double *b) {
    double across = cos(radians(a[1]) - radians(b[1])), u = radians(a[0]), v = radians(b[0]);
    return floor(6378.388 * acos(fmin(1, ((1 + across) * cos(u - v) - (1 - across) * cos(u + v)) / 2)) + 1);
}
static const struct {
    const char *name;
    double (*length)(const double *, const double *);
} kinds[] = {{"EUC_2D", euclidean}, {"CEIL_2D", ceiling}, {"ATT", pseudo}, {"GEO", geographic}};

/* Which entries of a matrix are listed, row after row. A triangle by columns is the other one by rows. */
static const struct {
    const char *name;
    int lower, diagonal, upper;
} formats[] = {{"FULL_MATRIX", 1, 1, 1},    {"UPPER_ROW", 0, 0, 1},      {"LOWER_ROW", 1, 0, 0},
               {"UPPER_DIAG_ROW", 0, 1, 1}, {"LOWER_DIAG_ROW", 1, 1, 0}, {"UPPER_COL", 1, 0, 0},
               {"LOWER_COL", 0, 0, 1},      {"UPPER_DIAG_COL", 1, 1, 0}, {"LOWER_DIAG_COL", 0, 1, 1}};

static double *read_coordinates(input *file, size_t n, const char *kind) {
    size_t k = 0, count = sizeof kinds / sizeof *kinds;
    while (k < count && strcmp(kind, kinds[k].name)) k++;
    if (k == count)
        reject(file, "EDGE_WEIGHT_TYPE is \"%.40s\", but must be EUC_2D, CEIL_2D, ATT, GEO or EXPLICIT", kind);
    double *at = resize(NULL, 2 * n, sizeof(double));
    for (size_t i = 0; i < n; i++) {
        next_count(file, "a city's number", i, i + 1);
        for (size_t axis = 0; axis < 2; axis++) at[2 * i + axis] = next_number(file, "a coordinate");
    }
    double *length = resize(NULL, n * n, sizeof(double));
    for (size_t i = 0; i < n * n; i++) length[i] = kinds[k].length(at + 2 * (i / n), at + 2 * (i % n));
    free(at);
    return length;
}

static double *read_matrix(input *file, size_t n, const char *format) {
    size_t k = 0, count = sizeof formats / sizeof *formats;
    while (k < count && strcmp(format, formats[k].name)) k++;
    if (k == count) reject(file, "EDGE_WEIGHT_FORMAT is \"%.40s\", which is no layout of a matrix", format);
    if (strlen(file->rest) < n * (n - 1) / 2) reject(file, "the file is too short for a matrix of %zu cities", n);
    double *length = resize(NULL, n * n, sizeof(double));
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            if (!(j < i ? formats[k].lower : j > i ? formats[k].upper : formats[k].diagonal)) continue;
            double value = next_number(file, "a distance");
            if (j < i && formats[k].upper && value != length[j * n + i])
                reject(file, "the distances between cities %zu and %zu differ, but must be symmetric", j + 1, i + 1);
            length[i * n + j] = length[j * n + i] = value;
        }
    }
    return length;
}

/* Passes over the numbers of a section that has no bearing on the bound. */
static void skip_section(input *file) {
    while (find_word(file) && strchr("0123456789+-.", *file->word)) next_number(file, "a number");
}

/* The n by n distances. */
static double *read_tsplib(const char *path, size_t *n) {
    input file = open_input(path);
    const char *kind = "", *format = "";
    double *length = NULL;
    for (*n = 0; find_word(&file);) {
        char *key = file.word, *end = key + strcspn(key, " \t:"), *value = end + strspn(end, " \t:");
        int is_explicit = !strcmp(kind, "EXPLICIT");
        *end = 0, value[strcspn(value, " \t")] = 0, file.word = NULL;
        if (!strcmp(key, "EOF")) break;
        if (strstr(key, "_SECTION") && !*n) reject(&file, "DIMENSION must come before %.40s", key);
        if (!strcmp(key, "DIMENSION") && !length) file.word = value, *n = next_count(&file, "the dimension", 3, 30000);
        else if (!strcmp(key, "EDGE_WEIGHT_TYPE")) kind = value;
        else if (!strcmp(key, "EDGE_WEIGHT_FORMAT")) format = value;
        else if (!strcmp(key, "TYPE") && strcmp(value, "TSP"))
            reject(&file, "TYPE is %.40s, but only TSP is read", value);
        else if (!strcmp(key, "NODE_COORD_SECTION") && !is_explicit && !length)
            length = read_coordinates(&file, *n, kind);
        else if (!strcmp(key, "EDGE_WEIGHT_SECTION") && !length) length = read_matrix(&file, *n, format);
        else if (!strcmp(key, "DISPLAY_DATA_SECTION") || (is_explicit && !strcmp(key, "NODE_COORD_SECTION")))
            skip_section(&file);
        else if (!strcmp(key, "FIXED_EDGES_SECTION"))
            puts("FIXED_EDGES_SECTION is left out: the bound holds for all tours, with those edges or not."),
                skip_section(&file);
        else if (strstr(key, "_SECTION")) reject(&file, "%.40s is not read here", key);
        else if (length && strchr("0123456789+-.", *key))
            reject(&file, "\"%.40s\" is left over after %zu cities", key, *n);
    }
    file.line = 0;
    if (!length)
        reject(&file, "there is no NODE_COORD_SECTION, nor the EDGE_WEIGHT_SECTION of an EXPLICIT TSPLIB file");
    /* Sums of the distances must not overflow. */
    for (size_t i = 0; i < *n; i++)
        for (size_t j = 0; j < i; j++)
            if (!(fabs(length[i * *n + j]) < 1e100))
                reject(&file, "cities %zu and %zu are too far apart", j + 1, i + 1);
    free(file.text);
    return length;
}

#endif
