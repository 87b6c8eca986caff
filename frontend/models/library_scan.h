/* The tokens of a models file, and the messages for one that is out of place. */
#ifndef FRONTEND_MODELS_LIBRARY_SCAN_H
#define FRONTEND_MODELS_LIBRARY_SCAN_H

#include "frontend/models/library_parse.h"

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Skips blanks. True if more than a comment is left on the line. */
bool scan_line_has_more(struct model_reader *reader);

/* Moves to the next line that has text, and onto that text. True if it is indented. */
bool scan_next_line(struct model_reader *reader);

/* Moves to the entry's next token. At its end, stays on its last line and is false. */
bool scan_entry_has_more(struct model_reader *reader);

/* Takes the mark if it is the entry's next token. */
bool scan_accept(struct model_reader *reader, char mark);

/* Takes the marks only if no blank comes before them. */
bool scan_accept_here(struct model_reader *reader, const char *marks);

struct word word_at(const char *at);
bool word_is(struct word word, const char *text);

/* What is at the reader, fit to print. */
const char *scan_found(const struct model_reader *reader);

_Noreturn void scan_expected(const struct model_reader *reader, const char *what);

/* The keyword closest to a mistyped word, among those considered so far. */
struct guess {
    const char *keyword;
    size_t distance;
};

void guess_consider(struct guess *guess, struct word word, const char *keyword);
_Noreturn void scan_fail_unknown(const struct model_reader *reader, const char *what,
                                 struct guess guess);

/* These three fail unless they find their token; `what` names it in the message. */
uint32_t scan_number(struct model_reader *reader, const char *what);
struct word scan_identifier(struct model_reader *reader, const char *what);
const char *scan_name(struct model_reader *reader, const char *what);

#endif
