/* Matches findings to a baseline's entries: by the very name first, then by a name that can denote
 * the same memory.
 *
 * An entry serves one place in the source, so that a copy of an accepted line is new. At that place
 * it serves one site of each finding, since one object may have become several. */
#include "cli/baseline.h"
#include "cli/renaming.h"

#include <stdlib.h>
#include <string.h>

struct accepted {
    uint32_t name;
    uint32_t place;  /* that it serves, or LF_NONE */
    uint32_t holder; /* the last attempt that took it */
    bool is_current; /* some finding has its site under its name */
    bool is_used;
};

/* What the finding in hand has to do with an accepted name. */
struct relation {
    uint32_t attempt;
    bool is_kin;
};

struct baseline {
    lf_program *program; /* once it is loaded */
    ARRAY(struct accepted) entries;
    struct string_table names, places;
    struct string_table keys;         /* sites, and sites with a name */
    ARRAY(indices) by_key;            /* entries */
    ARRAY(struct relation) relations; /* by name */
    uint32_t attempt;                 /* counts the attempts to cover a finding */
};

/* One of a finding's own sites. The first two are numbers of keys. */
struct wanted {
    uint32_t site, named_site, place;
    const char *code;
};

struct candidate {
    struct finding *finding;
    const char *name;
    ARRAY(struct wanted) sites;
};

static uint32_t key_number(struct baseline *baseline, const char *site, const char *name)
{
    struct arena arena = {0};
    const uint32_t number =
        string_number(&baseline->keys, name ? arena_format(&arena, "%s\n%s", site, name) : site);
    if (number == baseline->by_key.count)
        APPEND(baseline->by_key, (indices){0});
    arena_free(&arena);
    return number;
}

struct baseline *baseline_new(void)
{
    return zeroed(1, sizeof(struct baseline));
}

void baseline_add(struct baseline *baseline, struct entry_key key)
{
    const uint32_t entry = (uint32_t)baseline->entries.count;
    const uint32_t name = string_number(&baseline->names, key.object);
    const uint32_t site = key_number(baseline, key.site, NULL);
    const uint32_t named_site = key_number(baseline, key.site, key.object);
    if (name == baseline->relations.count)
        APPEND(baseline->relations, (struct relation){0});
    APPEND(baseline->entries, (struct accepted){.name = name, .place = LF_NONE});
    APPEND(baseline->by_key.at[site], entry);
    APPEND(baseline->by_key.at[named_site], entry);
}

void baseline_free(struct baseline *baseline)
{
    if (!baseline)
        return;
    for (size_t i = 0; i < baseline->by_key.count; i++)
        free(baseline->by_key.at[i].at);
    string_table_free(&baseline->names);
    string_table_free(&baseline->places);
    string_table_free(&baseline->keys);
    free(baseline->entries.at);
    free(baseline->by_key.at);
    free(baseline->relations.at);
    free(baseline);
}

size_t baseline_unused(const struct baseline *baseline)
{
    size_t count = 0;
    for (size_t i = 0; i < baseline->entries.count; i++)
        count += !baseline->entries.at[i].is_used;
    return count;
}

/* ---- Matching -------------------------------------------------------------------------------- */

static struct candidate candidate_of(struct run *run, struct finding *finding, struct arena *arena)
{
    struct baseline *baseline = run->baseline;
    struct candidate candidate = {.finding = finding, .name = ""};
    for (uint32_t i = 0; i < own_site_count(finding->is); i++) {
        const lf_place place = finding->is->sites[i]->place;
        const struct entry_key key = key_at(run, finding->is, finding->is->sites[i]);
        const struct wanted wanted = {
            key_number(baseline, key.site, NULL), key_number(baseline, key.site, key.object),
            string_number(&baseline->places,
                          SAY(run, "%s:%u:%u", place.file, place.line, place.column)),
            arena_format(arena, "%s", key.code)};
        const indices entries = baseline->by_key.at[wanted.named_site];
        for (size_t j = 0; j < entries.count; j++)
            baseline->entries.at[entries.at[j]].is_current = true;
        candidate.name = i ? candidate.name : arena_format(arena, "%s", key.object);
        APPEND(candidate.sites, wanted);
        arena_free(&run->scratch);
    }
    return candidate;
}

/* Finds the accepted names that may be the candidate's. One site's evidence holds for all, since
 * the old object may live on at a line, such as a `free`, that it shares with the new one. */
static void find_kin(struct baseline *baseline, const struct candidate *candidate)
{
    for (size_t i = 0; i < candidate->sites.count; i++) {
        const struct wanted *wanted = &candidate->sites.at[i];
        const indices entries = baseline->by_key.at[wanted->site];
        for (size_t j = 0; j < entries.count; j++) {
            const struct accepted *entry = &baseline->entries.at[entries.at[j]];
            struct relation *relation = &baseline->relations.at[entry->name];
            const bool is_known = relation->attempt == baseline->attempt;
            if (is_known && (relation->is_kin || entry->is_current))
                continue;
            const enum kinship kinship =
                kinship_of(baseline->program, baseline->names.texts.at[entry->name],
                           candidate->name, wanted->code);
            *relation = (struct relation){baseline->attempt,
                                          kinship == KIN_ALWAYS ||
                                              (kinship == KIN_IF_GONE && !entry->is_current)};
        }
    }
}

/* One that already serves the place, else a free one, else NULL. */
static struct accepted *entry_for(struct baseline *baseline, uint32_t key, uint32_t place,
                                  bool needs_kin)
{
    const indices entries = baseline->by_key.at[key];
    struct accepted *free_one = NULL;
    for (size_t i = 0; i < entries.count; i++) {
        struct accepted *entry = &baseline->entries.at[entries.at[i]];
        if (entry->holder == baseline->attempt ||
            (needs_kin && !baseline->relations.at[entry->name].is_kin))
            continue;
        if (entry->place == place)
            return entry;
        if (entry->place == LF_NONE && !free_one)
            free_one = entry;
    }
    return free_one;
}

/* Takes an entry for every site, or none at all. */
static bool cover(struct baseline *baseline, const struct candidate *candidate, bool is_loose)
{
    ARRAY(struct accepted *) bound = {0};
    bool is_covered = true;
    baseline->attempt++;
    if (is_loose)
        find_kin(baseline, candidate);
    for (size_t i = 0; i < candidate->sites.count && is_covered; i++) {
        const struct wanted *wanted = &candidate->sites.at[i];
        struct accepted *entry = entry_for(baseline, wanted->named_site, wanted->place, false);
        if (!entry && is_loose)
            entry = entry_for(baseline, wanted->site, wanted->place, true);
        is_covered = entry != NULL;
        if (!entry)
            continue;
        if (entry->place == LF_NONE)
            APPEND(bound, entry);
        entry->place = wanted->place;
        entry->holder = baseline->attempt;
    }
    for (size_t i = 0; i < bound.count; i++) {
        bound.at[i]->is_used |= is_covered;
        bound.at[i]->place = is_covered ? bound.at[i]->place : LF_NONE;
    }
    free(bound.at);
    return is_covered;
}

/* Where several objects have become one, the finding took the entry of only one of them. */
static void use_merged(struct baseline *baseline, const struct candidate *candidate)
{
    baseline->attempt++;
    find_kin(baseline, candidate);
    for (size_t i = 0; i < candidate->sites.count; i++) {
        const indices entries = baseline->by_key.at[candidate->sites.at[i].site];
        for (size_t j = 0; j < entries.count; j++) {
            struct accepted *entry = &baseline->entries.at[entries.at[j]];
            entry->is_used |= !entry->is_current && baseline->relations.at[entry->name].is_kin;
        }
    }
}

void baseline_match(struct run *run, struct finding *findings, size_t count)
{
    struct baseline *baseline = run->baseline;
    struct arena arena = {0};
    ARRAY(struct candidate) candidates = {0};
    baseline->program = run->program;
    for (size_t i = 0; i < count; i++)
        if (findings[i].standing == STANDING_NEW && level_of(findings[i].is) >= LEVEL_NOTE)
            APPEND(candidates, candidate_of(run, &findings[i], &arena));
    for (int is_loose = false; is_loose <= true; is_loose++)
        for (size_t i = 0; i < candidates.count; i++) {
            struct finding *finding = candidates.at[i].finding;
            if (finding->standing == STANDING_NEW && cover(baseline, &candidates.at[i], is_loose))
                finding->standing = STANDING_BASELINED;
        }
    bool has_gone_names = false;
    for (size_t i = 0; i < baseline->entries.count; i++)
        has_gone_names |= !baseline->entries.at[i].is_current && !baseline->entries.at[i].is_used;
    for (size_t i = 0; i < candidates.count; i++) {
        if (has_gone_names && candidates.at[i].finding->standing == STANDING_BASELINED)
            use_merged(baseline, &candidates.at[i]);
        free(candidates.at[i].sites.at);
    }
    free(candidates.at);
    arena_free(&arena);
}
