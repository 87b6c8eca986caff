/* Results as one page that needs nothing else: the data, the source, and page.js to show them. */
#include "cli/report.h"

#define EMBED(symbol, path)                                                                        \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"" path "\"\n.byte 0\n.popsection");      \
    extern const char symbol[] __attribute__((visibility("hidden")))

EMBED(PAGE_BODY, "cli/page.html");
EMBED(PAGE_STYLE, "cli/page.css");
EMBED(PAGE_SCRIPT, "cli/page.js");

/* Items name their files and texts by number, since a large report repeats them endlessly. The
 * types at the top of page.js describe the data. */
struct html {
    struct sink sink;
    struct run *run;
    struct json json;
    struct string_table files, texts;
};

static void add_note(struct html *html, lf_place place, const char *text, uint32_t kind)
{
    struct json *json = &html->json;
    begin_array(json, NULL);
    add_number(json, NULL, string_number(&html->files, place.file));
    add_number(json, NULL, place.line);
    add_number(json, NULL, place.column);
    add_number(json, NULL, string_number(&html->texts, text));
    add_number(json, NULL, kind);
    end_array(json);
}

static void add_lanes(struct html *html, const lf_schedule *schedule)
{
    const struct lanes lanes = lay_out(html->run, schedule);
    add_strings(&html->json, "lanes", lanes.names);
    begin_array(&html->json, "rows");
    for (size_t i = 0; i < lanes.rows.count; i++) {
        const struct row *row = &lanes.rows.at[i];
        add_note(html, row->place, row->text, 2 * row->lane + row->is_key);
    }
    end_array(&html->json);
}

static void add_item(struct sink *sink, const struct item *item)
{
    struct html *html = (struct html *)sink;
    struct json *json = &html->json;
    begin_object(json, NULL);
    add_string(json, "rule", item->rule->name);
    add_string(json, "level", level_name(item->level));
    add_number(json, "message", string_number(&html->texts, item->message));
    begin_array(json, "notes");
    for (size_t i = 0; i < item->notes.count; i++)
        add_note(html, item->notes.at[i].place, item->notes.at[i].text, item->notes.at[i].role);
    end_array(json);
    if (item->schedule)
        add_lanes(html, item->schedule);
    end_object(json);
}

static void add_sources(struct html *html)
{
    struct run *run = html->run;
    struct json *json = &html->json;
    for (uint32_t i = 0, count = approximation_count(run); i < count; i++)
        string_number(&html->files, approximation_at(run, i)->place.file);
    if (lf_file_count(run->program)) /* so that a clean report still shows some source */
        string_number(&html->files, lf_file_at(run->program, 0)->name);
    begin_array(json, "files");
    for (size_t i = 0; i < html->files.texts.count; i++) {
        const char *name = html->files.texts.at[i], *text;
        begin_object(json, NULL);
        add_string(json, "name", name);
        begin_array(json, "lines");
        for (uint32_t line = 1; *name && (text = lf_source_line(run->program, name, line)); line++)
            add_string(json, NULL, text);
        end_array(json);
        end_object(json);
    }
    end_array(json);
}

void write_html(struct run *run, struct output *output)
{
    struct html html = {{add_item}, run, .json = {output, .lined_depth = 2, .is_in_html = true}};
    put_format(output, "%s<style>\n%s</style>\n", PAGE_BODY, PAGE_STYLE);
    put(output, "<script id=\"data\" type=\"application/json\">");
    begin_object(&html.json, NULL);
    add_heading(run, &html.json);
    begin_array(&html.json, "items");
    const char *tally = run->analysis->list(run, &html.sink);
    end_array(&html.json);
    add_string(&html.json, "tally", tally);
    add_strings(&html.json, "texts", html.texts.texts);
    add_sources(&html);
    end_object(&html.json);
    put_format(output, "</script>\n<script>\n%s</script>\n", PAGE_SCRIPT);
    string_table_free(&html.files);
    string_table_free(&html.texts);
}
