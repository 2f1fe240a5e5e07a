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
    char *rest; /* the lines not read yet */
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

#define reject_line(file, number, ...) ((file)->line = (number), reject(file, __VA_ARGS__))

/* Resizes a block, which may be NULL, to `count` items. */
static inline void *resize(void *block, size_t count, size_t size) {
    block = count < (size_t)-1 / 2 / size ? realloc(block, count * size + 1) : NULL;
    if (!block) fputs("out of memory\n", stderr), exit(2);
    return block;
}

/* Rewrites UTF-16 or UTF-32, whose units have `width` bytes, as UTF-8. Returns the new text and its size. */
static inline char *narrow(char *text, size_t *size, size_t width, int is_big) {
    char *out = (char *)resize(NULL, *size + 4, 2), *at = out;
    for (size_t i = 0; i + width <= *size; i += width) {
        unsigned long code = 0;
        for (size_t k = 0; k < width; k++) code = code << 8 | (unsigned char)text[i + (is_big ? k : width - 1 - k)];
        if (code > 0xFFFF || (code >= 0xD800 && code < 0xE000)) code = '?';
        int more = (code >= 0x80) + (code >= 0x800);
        *at++ = (char)((more == 2 ? 0xE0 : more ? 0xC0 : 0) | code >> 6 * more);
        while (more--) *at++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    }
    free(text);
    return *size = (size_t)(at - out), out;
}

/* Reads a file in ASCII, UTF-8, a code page, UTF-16 or UTF-32. */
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
    if (size >= 4) {
        const char *t = file.text;
        int is_big = !t[0] || !memcmp(t, "\xFE\xFF", 2), is_wide = is_big || !t[1] || !memcmp(t, "\xFF\xFE", 2);
        if (is_wide) file.text = narrow(file.text, &size, (is_big ? !t[0] && !t[1] : !t[2] && !t[3]) ? 4 : 2, is_big);
    }
    if (size && file.text[size - 1] == '\x1A') size--;
    if (memchr(file.text, 0, size)) reject(&file, "this is not a text file; save it as UTF-8 text");
    file.text[size] = 0;
    file.rest = file.text + (strncmp(file.text, "\xEF\xBB\xBF", 3) ? 0 : 3);
    return file;
}

/* The next line without its leading blanks and its ending, or NULL. */
static inline char *next_line(input *file) {
    char *line = file->rest;
    if (!*line) return NULL;
    char *end = line + strcspn(line, "\r\n");
    file->rest = end + (*end != 0) + (end[0] == '\r' && end[1] == '\n');
    *end = 0;
    file->line++;
    return line + strspn(line, " ");
}

/* Whether all of `text` is a finite decimal number. Fortran's D may stand for E. */
static inline int parse_number(const char *text, double *value) {
    char plain[80], *end;
    if (strlen(text) >= sizeof plain || text[strspn(text, "0123456789+-.eEdD")]) return 0;
    strcpy(plain, text);
    if ((end = strpbrk(plain, "dD"))) *end = 'e';
    *value = strtod(plain, &end);
    return end != plain && !*end && isfinite(*value);
}

/* Moves on to the next word, past blanks, line breaks and # comments. Returns whether there is one. */
static inline int find_word(input *file) {
    while (!file->word || !*(file->word += strspn(file->word, " \t")) || *file->word == '#')
        if (!(file->word = next_line(file))) return 0;
    return 1;
}

/* The next number among words that blanks and line breaks separate. `what` names it for a message. */
static inline double next_number(input *file, const char *what) {
    if (!find_word(file)) reject(file, "the file ends where %s should be", what);
    char *word = file->word;
    double value;
    file->word += strcspn(word, " \t");
    if (*file->word) *file->word++ = 0;
    if (!parse_number(word, &value))
        reject(file, "\"%.40s\" stands where %s should be%s", word, what,
               strpbrk(word, ",;") ? "; separate numbers by blanks, and write decimal points" : "");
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
