/* Reading text files, for the examples. Each failure ends the program with the file, line and cause. */
#ifndef EXAMPLE_INPUT_H
#define EXAMPLE_INPUT_H

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *path;
    char *text; /* the whole file, to be freed */
    char *rest; /* the lines not read yet, or NULL */
    char *word; /* what is left of the current line, for next_number */
    int line;
} input;

static inline void reject(const input *file, const char *format, ...) {
    va_list arguments;
    fprintf(stderr, file->line ? "%s, line %d: " : "%s: ", file->path, file->line);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(2);
}

/* Resizes a block, which may be NULL, to `count` items. */
static inline void *resize(void *block, size_t count, size_t size) {
    block = count < (size_t)-1 / 2 / size ? realloc(block, count * size + 1) : NULL;
    if (!block) fputs("out of memory\n", stderr), exit(2);
    return block;
}

/* Reads a file in ASCII, UTF-8, a code page, or UTF-16 with a byte-order mark. Only its ASCII matters. */
static inline input open_input(const char *path) {
    input file = {path, NULL, NULL, NULL, 0};
    size_t size = 0;
    FILE *stream = fopen(path, "rb");
    if (!stream) reject(&file, "%s", strerror(errno));
    for (size_t room = 1 << 16; !feof(stream); room *= 2) {
        file.text = (char *)resize(file.text, room, 1);
        size += fread(file.text + size, 1, room - size, stream);
        if (ferror(stream)) reject(&file, "%s", strerror(errno));
    }
    fclose(stream);
    int little = size >= 2 && !memcmp(file.text, "\xFF\xFE", 2), big = size >= 2 && !memcmp(file.text, "\xFE\xFF", 2);
    if (little || big) {
        size = size / 2 - 1;
        for (size_t i = 0; i < size; i++)
            file.text[i] = file.text[2 * i + 2 + little] ? '?' : file.text[2 * i + 2 + big];
    }
    if (memchr(file.text, 0, size)) reject(&file, "this is not a text file; save it as UTF-8 text");
    file.text[size] = 0;
    file.rest = file.text + (strncmp(file.text, "\xEF\xBB\xBF", 3) ? 0 : 3);
    return file;
}

/* The next line without its leading blanks and its ending, or NULL. */
static inline char *next_line(input *file) {
    char *line = file->rest;
    if (!line || !*line) return NULL;
    char *end = line + strcspn(line, "\r\n");
    file->rest = *end ? end + 1 + (end[0] == '\r' && end[1] == '\n') : NULL;
    *end = 0;
    file->line++;
    return line + strspn(line, " ");
}

/* Whether all of `text` is a finite number. */
static inline int parse_number(const char *text, double *value) {
    char *end;
    *value = strtod(text, &end);
    return end != text && !end[strspn(end, " \t")] && isfinite(*value);
}

/* The next number among words that blanks and line breaks separate. `what` names it for a message. */
static inline double next_number(input *file, const char *what) {
    while (!file->word || !*(file->word += strspn(file->word, " \t")))
        if (!(file->word = next_line(file))) reject(file, "the file ends where %s should be", what);
    char *word = file->word;
    double value;
    file->word += strcspn(word, " \t");
    if (*file->word) *file->word++ = 0;
    if (!parse_number(word, &value)) reject(file, "\"%.40s\" stands where %s should be", word, what);
    return value;
}

/* The next number, which must be a whole one from `low` to `high`. */
static inline size_t next_count(input *file, const char *what, size_t low, size_t high) {
    double value = next_number(file, what);
    if (value != floor(value) || value < (double)low || value > (double)high)
        reject(file, "%s is %g, but must be a whole number from %zu to %zu", what, value, low, high);
    return (size_t)value;
}

#endif
