/* Results as text for people, in the manner of a compiler. */
#include "cli/report.h"

#include "cli/unicode.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    TAB_WIDTH = 8,
    LINE_WIDTH = 160,   /* longer lines of source are cut, */
    LEAD_WIDTH = 60,    /* and keep this many bytes before the column */
    MARGIN_COLUMN = 64, /* of a message beside a line */
    PLACES_PER_CAUSE = 3,
    MODELS_PER_LIBRARY = 3,
    MOST_AFTER_QUESTION = 3, /* approximations that follow the answer to --at */
};

static const char BOLD[] = "1", FAINT[] = "2", GREEN[] = "1;32", YELLOW[] = "1;33", CYAN[] = "1;36";
static const char *const LEVEL_COLORS[] = {BOLD, GREEN, CYAN, "1;35", "1;31"};

struct text {
    struct sink sink;
    struct run *run;
    struct output *output;
    bool has_color;
    bool is_started, is_listing;
    lf_place listed; /* the last place in the listing */
    lf_place quoted; /* the last whose line was shown */
};

static void put_colored(struct text *text, const char *color, const char *words)
{
    if (text->has_color)
        put_format(text->output, "\033[%sm", color);
    put_visible(text->output, words);
    if (text->has_color)
        put(text->output, "\033[m");
}

static void start_paragraph(struct text *text)
{
    if (text->is_started)
        put(text->output, "\n");
    text->is_started = true;
    text->is_listing = false;
}

static void put_place(struct text *text, lf_place place)
{
    if (!place.line)
        put_colored(text, BOLD, "lockflow: ");
    else if (!place.column)
        put_colored(text, BOLD, SAY(text->run, "%s:%u: ", place.file, place.line));
    else
        put_colored(text, BOLD, SAY(text->run, "%s:%u:%u: ", place.file, place.line, place.column));
}

/* ---- Source ---------------------------------------------------------------------------------- */

struct quotation {
    size_t width, caret; /* in terminal columns */
};

static const char *source_of(struct text *text, lf_place place)
{
    return place.line ? lf_source_line(text->run->program, place.file, place.line) : NULL;
}

/* Writes the line without its ending, or only measures it if `output` is NULL. */
static struct quotation put_source(struct output *output, const char *line, uint32_t column)
{
    struct quotation shown = {0};
    const char *end = line + strlen(line), *at = line;
    while (end > line && isspace((unsigned char)end[-1]))
        end--;
    const char *marked = column && column - 1 < end - line ? line + column - 1 : line;
    if (end - line > LINE_WIDTH && marked - line > LEAD_WIDTH) {
        for (at = marked - LEAD_WIDTH; (*at & 0xc0) == 0x80;)
            at++;
        shown.width = 3;
        if (output)
            put(output, "...");
    }
    while (at < end && (shown.width < LINE_WIDTH || at <= marked)) {
        char glyph[GLYPH_SIZE];
        if (at <= marked)
            shown.caret = shown.width;
        const uint32_t code = next_character(&at);
        const size_t width = code == '\t' ? TAB_WIDTH - shown.width % TAB_WIDTH : glyph_width(code);
        shown.width += width;
        if (output && code == '\t')
            put_spaces(output, width);
        else if (output)
            put_bytes(output, glyph, glyph_of(code, glyph));
    }
    if (output && at < end)
        put(output, "...");
    return shown;
}

static struct quotation put_numbered(struct text *text, lf_place place, const char *line)
{
    text->quoted = place;
    put_colored(text, FAINT, SAY(text->run, "%5u | ", place.line));
    return put_source(text->output, line, place.column);
}

static void put_caret(struct text *text, lf_place place, size_t column, const char *label)
{
    const int digits = (int)strlen(SAY(text->run, "%5u", place.line));
    put_colored(text, FAINT, SAY(text->run, "%*s | ", digits, ""));
    put_spaces(text->output, column);
    put_colored(text, GREEN, SAY(text->run, "^%s%s", *label ? " " : "", label));
    put(text->output, "\n");
}

/* ---- Diagnostics ----------------------------------------------------------------------------- */

static void put_note(struct text *text, const struct note *note)
{
    const bool is_site = note->role == ROLE_SITE || note->role == ROLE_REMOTE;
    const bool is_repeat = compare_places(note->place, text->quoted) == 0;
    const char *line = is_site && !is_repeat ? source_of(text, note->place) : NULL;
    put_place(text, note->place);
    put_colored(text, CYAN, "note: ");
    if (note->role == ROLE_REMOTE)
        put_colored(text, YELLOW, note->text);
    else
        put_visible(text->output, note->text);
    put(text->output, "\n");
    if (line) {
        put_numbered(text, note->place, line);
        put(text->output, "\n");
    }
}

static void put_lanes(struct text *text, const lf_schedule *schedule)
{
    struct run *run = text->run;
    const struct lanes lanes = lay_out(run, schedule);
    size_t margin = 0, width = 0;
    for (size_t i = 0; i < lanes.names.count; i++)
        if (width < text_width(lanes.names.at[i]) + 3)
            width = text_width(lanes.names.at[i]) + 3;
    for (size_t i = 0; i < lanes.rows.count; i++) {
        const struct row *row = &lanes.rows.at[i];
        const size_t place = text_width(SAY(run, "  %s:%u  ", row->place.file, row->place.line));
        margin = margin < place ? place : margin;
        width = width < text_width(row->text) + 3 ? text_width(row->text) + 3 : width;
    }

    put(text->output, "\n");
    put_spaces(text->output, margin + 2);
    for (size_t i = 0; i < lanes.names.count; i++) {
        put_spaces(text->output, i ? width - text_width(lanes.names.at[i - 1]) : 0);
        put_colored(text, BOLD, lanes.names.at[i]);
    }
    put(text->output, "\n");
    for (size_t i = 0; i < lanes.rows.count; i++) {
        const struct row *row = &lanes.rows.at[i];
        const char *place =
            row->place.line ? SAY(run, "  %s:%u", row->place.file, row->place.line) : "";
        put_visible(text->output, place);
        put_spaces(text->output, margin - text_width(place) + row->lane * width);
        put_colored(text,
                    row->is_key    ? GREEN
                    : row->is_fold ? FAINT
                                   : "0",
                    SAY(run, "%c %s", row->is_key ? '>' : ' ', row->text));
        put(text->output, "\n");
    }
}

static void put_diagnostic(struct text *text, const struct item *item)
{
    const struct note *own = &item->notes.at[0];
    const char *line = source_of(text, own->place);
    start_paragraph(text);
    put_place(text, own->place);
    if (item->level >= LEVEL_NOTE)
        put_colored(text, LEVEL_COLORS[item->level],
                    SAY(text->run, "%s: ", level_name(item->level)));
    put_colored(text, item->level == LEVEL_PASS ? GREEN : BOLD, item->message);
    if (item->level >= LEVEL_NOTE)
        put_format(text->output, " [%s]", item->rule->name);
    put(text->output, "\n");
    if (line) {
        const struct quotation shown = put_numbered(text, own->place, line);
        put(text->output, "\n");
        if (*own->text)
            put_caret(text, own->place, shown.caret, own->text);
    } else if (*own->text) {
        put_note(text, own);
    }

    size_t details = 0;
    for (size_t i = 1; i < item->notes.count; i++)
        details += item->notes.at[i].is_detail;
    const bool is_folded = details > 1 && !text->run->options->all;
    for (size_t i = 1; i < item->notes.count; i++)
        if (!is_folded || !item->notes.at[i].is_detail)
            put_note(text, &item->notes.at[i]);
    if (is_folded)
        put_format(text->output, "(%zu more notes; --all lists them)\n", details);
    if (item->schedule)
        put_lanes(text, item->schedule);
}

/* ---- Listings -------------------------------------------------------------------------------- */

/* Starts a new heading where the function changes, and marks lines that are left out. */
static void continue_listing(struct text *text, lf_place place)
{
    const lf_place last = text->listed;
    if (!text->is_listing || strcmp(last.file, place.file) != 0 ||
        strcmp(last.function, place.function) != 0) {
        start_paragraph(text);
        put_colored(text, BOLD,
                    *place.function ? SAY(text->run, "%s: in %s:", place.file, place.function)
                                    : SAY(text->run, "%s:", place.file));
        put(text->output, "\n");
    } else if (place.line > last.line + 1) {
        put_colored(text, FAINT, "  ... |");
        put(text->output, "\n");
    }
    text->is_listing = true;
    text->listed = place;
}

static void put_listed(struct text *text, const struct item *item)
{
    const lf_place place = item->notes.at[0].place, last = text->listed;
    const bool is_same_line =
        text->is_listing && last.line == place.line && strcmp(last.file, place.file) == 0;
    const char *line = source_of(text, place);
    line = line ? line : "";
    continue_listing(text, place);
    if (item->rule->layout == LAYOUT_LINE) {
        const size_t width = put_numbered(text, place, line).width;
        put_spaces(text->output, width + 2 < MARGIN_COLUMN ? MARGIN_COLUMN - width : 2);
        put_colored(text, item->notes.at[0].role == ROLE_REMOTE ? YELLOW : CYAN,
                    SAY(text->run, "// %s", item->message));
        put(text->output, "\n");
        return;
    }
    if (!is_same_line || strlen(line) > LINE_WIDTH) {
        put_numbered(text, place, line);
        put(text->output, "\n");
    }
    put_caret(text, place, put_source(NULL, line, place.column).caret, item->message);
}

static void take(struct sink *sink, const struct item *item)
{
    if (item->rule->layout == LAYOUT_DIAGNOSTIC)
        put_diagnostic((struct text *)sink, item);
    else
        put_listed((struct text *)sink, item);
}

/* ---- The report ------------------------------------------------------------------------------ */

static void put_approximation(struct text *text, const lf_approximation *approximation)
{
    put(text->output, "    ");
    if (approximation->place.line)
        put_place(text, approximation->place);
    put_visible(text->output, approximation->message);
    put(text->output, "\n");
}

/* Where the approximations with the cause of `first` end. */
static uint32_t end_of_cause(struct run *run, uint32_t first)
{
    const char *kind = approximation_at(run, first)->kind;
    const uint32_t count = approximation_count(run);
    while (first < count && strcmp(approximation_at(run, first)->kind, kind) == 0)
        first++;
    return first;
}

/* One line for the whole program, and then a few from the places that were asked about. */
static void put_causes_briefly(struct text *text, uint32_t count)
{
    struct run *run = text->run;
    put(text->output, "Approximations by cause:");
    for (uint32_t first = 0, end; first < count; first = end) {
        end = end_of_cause(run, first);
        put_format(text->output, "%s %s (%u)", first ? "," : "", approximation_at(run, first)->kind,
                   end - first);
    }
    put(text->output, "; --all lists them.\n");
    for (uint32_t i = 0, shown = 0; i < count && shown < MOST_AFTER_QUESTION; i++)
        if (wants_place(run, approximation_at(run, i)->place)) {
            put_approximation(text, approximation_at(run, i));
            shown++;
        }
}

static void put_cause(struct text *text, uint32_t first, uint32_t end)
{
    struct run *run = text->run;
    const lf_approximation *cause = approximation_at(run, first);
    const bool is_cut = !run->options->all && end - first > PLACES_PER_CAUSE + 1;
    put(text->output, "  ");
    put_colored(text, BOLD, cause->kind);
    put_visible(text->output, SAY(run, " (%u): %s", end - first, cause->remedy));
    put(text->output, "\n");
    for (uint32_t i = first; i < (is_cut ? first + PLACES_PER_CAUSE : end); i++)
        put_approximation(text, approximation_at(run, i));
    if (is_cut)
        put_format(text->output, "    (%u more; --all lists them)\n",
                   end - first - PLACES_PER_CAUSE);
}

/* Not indented, and folded with a comment, so that it can be pasted into a file as it is. */
static void put_models(struct text *text, const lf_approximation *approximation)
{
    struct run *run = text->run;
    uint32_t models = 0;
    start_paragraph(text);
    put_colored(text, BOLD,
                SAY(run, "Models to start from for %s, to edit and pass with --models:",
                    approximation->library));
    put(text->output, "\n");
    for (const char *line = approximation->models, *end; (end = strchr(line, '\n'));
         line = end + 1) {
        models += line != approximation->models && *line != '#';
        if (models > MODELS_PER_LIBRARY && !run->options->all)
            continue;
        put_visible(text->output, SAY(run, "%.*s", (int)(end - line), line));
        put(text->output, "\n");
    }
    if (models > MODELS_PER_LIBRARY && !run->options->all)
        put_format(text->output, "# (%u more; --all lists them)\n", models - MODELS_PER_LIBRARY);
}

static void put_approximations(struct text *text)
{
    struct run *run = text->run;
    const uint32_t count = approximation_count(run);
    if (!count)
        return;
    start_paragraph(text);
    if (run->options->at.count && !run->options->all && count > MOST_AFTER_QUESTION) {
        put_causes_briefly(text, count);
        return;
    }
    put(text->output, "Approximations by cause, each with what would remove it:\n");
    for (uint32_t first = 0, end; first < count; first = end) {
        end = end_of_cause(run, first);
        put_cause(text, first, end);
    }
    strings offered = {0};
    for (uint32_t i = 0; i < count; i++)
        if (is_first_offer(&offered, approximation_at(run, i)))
            put_models(text, approximation_at(run, i));
    free((void *)offered.at);
}

void write_text(struct run *run, struct output *output)
{
    struct text text = {
        {take}, run, output, .has_color = output_has_color(output), .quoted = NOWHERE};
    const char *tally = run->analysis->list(run, &text.sink);
    const uint32_t doubts = approximation_count(run);
    put_approximations(&text);
    start_paragraph(&text);
    put_colored(&text, BOLD, SAY(run, "%c%s.", toupper((unsigned char)*tally), tally + 1));
    if (doubts)
        put_format(output, " Not exact: %s.\n", counted(run, doubts, "approximation"));
    else
        put(output, " Exact.\n");
}
