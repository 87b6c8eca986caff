"""Writes C programs that grow with a number, each of which stresses one part of the analysis."""

import json
from collections.abc import Callable
from pathlib import Path

from programs import DATABASE, Program, from_database, from_files

HEADERS = "#include <pthread.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n"
MUTEX = "PTHREAD_MUTEX_INITIALIZER"


def each(count: int, text: Callable[[int], str]) -> str:
    return "".join(text(i) for i in range(count))


def main_starting(routines: list[str], setup: str = "") -> str:
    count = len(routines)
    creates = each(count, lambda i: f"    pthread_create(&ids[{i}], 0, {routines[i]}, 0);\n")
    joins = each(count, lambda i: f"    pthread_join(ids[{i}], 0);\n")
    return f"int main(void) {{\n    pthread_t ids[{count}];\n{setup}{creates}{joins}}}\n"


def pipeline(size: int) -> str:
    """Many threads and locks: each stage hands numbers to the next through shared helpers."""
    stages = size // 4 + 1
    text = """
struct queue { pthread_mutex_t lock; pthread_cond_t changed; int slots[8], count; };
static void put(struct queue *q, int value) {
    pthread_mutex_lock(&q->lock);
    while (q->count == 8) pthread_cond_wait(&q->changed, &q->lock);
    q->slots[q->count++] = value;
    pthread_cond_broadcast(&q->changed);
    pthread_mutex_unlock(&q->lock);
}
static int take(struct queue *q) {
    pthread_mutex_lock(&q->lock);
    while (q->count == 0) pthread_cond_wait(&q->changed, &q->lock);
    int value = q->slots[--q->count];
    pthread_cond_broadcast(&q->changed);
    pthread_mutex_unlock(&q->lock);
    return value;
}
"""
    text += each(stages + 1, lambda i: f"static struct queue queue{i} = {{{MUTEX}}};\n")
    text += each(stages, lambda i: f"""
static long total{i};
static void *stage{i}(void *unused) {{
    for (int value; (value = take(&queue{i})) != 0; total{i} += value)
        put(&queue{i + 1}, value + {i});
    put(&queue{i + 1}, 0);
    return 0;
}}
""")
    return text + main_starting([f"stage{i}" for i in range(stages)], "    put(&queue0, 0);\n")


def ledger(size: int) -> str:
    """Nested locks: four tellers move money between accounts, holding two locks at a time."""
    accounts = size // 4 + 2

    def transfer(i: int) -> str:
        low = i % (accounts - 1)
        high = min(low + 1 + i % 5, accounts - 1)
        return f"""
static void transfer{i}(int amount) {{
    pthread_mutex_lock(&lock{low});
    if (balance{low} >= amount) {{
        pthread_mutex_lock(&lock{high});
        balance{low} -= amount;
        balance{high} += amount;
        pthread_mutex_unlock(&lock{high});
    }}
    pthread_mutex_unlock(&lock{low});
}}
"""

    text = each(accounts, lambda i: f"pthread_mutex_t lock{i} = {MUTEX};\nlong balance{i} = 99;\n")
    text += each(size, transfer)
    for teller in range(4):
        calls = "".join(f"    if (rand() & 1) transfer{i}(9);\n" for i in range(teller, size, 4))
        text += f"static void *teller{teller}(void *unused) {{\n{calls}    return 0;\n}}\n"
    return text + main_starting([f"teller{i}" for i in range(4)])


def server(size: int) -> str:
    """Pointers: workers pass heap requests to a table of handlers, which keep them in lists."""
    text = f"""
struct request {{ struct request *next; int kind, status; char *body; }};
static pthread_mutex_t lock = {MUTEX};
"""
    text += each(size, lambda i: f"""
static struct request *kept{i};
static void handle{i}(struct request *request) {{
    request->body = calloc({i + 1}, 1);
    pthread_mutex_lock(&lock);
    for (struct request *old = kept{i}; old; old = old->next) old->status += old->body[0];
    request->next = kept{i};
    kept{i} = request;
    pthread_mutex_unlock(&lock);
}}
""")
    text += f"""
static void (*const handlers[])(struct request *) = {{{each(size, lambda i: f"handle{i}, ")}}};
static void *worker(void *unused) {{
    for (int kind; (kind = getchar()) != EOF;) {{
        struct request *request = calloc(1, sizeof *request);
        request->kind = kind;
        handlers[kind % {size}](request);
    }}
    return 0;
}}
"""
    return text + main_starting(["worker"] * 3)


def layers(size: int) -> str:
    """Calls: a deep graph with exponentially many paths, entered with and without a lock."""
    text = f"static pthread_mutex_t lock = {MUTEX};\n"
    text += "static int layer0(int *out) { return ++*out; }\n"
    text += each(size, lambda i: f"""
static int seen{i};
static int layer{i + 1}(int *out) {{
    int local = seen{i};
    seen{i} = *out & 1 ? layer{i}(&local) : layer{max(i - 2, 0)}(out);
    return local + *out;
}}
""")
    text += f"""
static void *careful(void *unused) {{
    int result = 0;
    pthread_mutex_lock(&lock);
    layer{size}(&result);
    pthread_mutex_unlock(&lock);
    return 0;
}}
static void *careless(void *unused) {{ int result = 1; layer{size // 2}(&result); return 0; }}
"""
    return text + main_starting(["careful", "careful", "careless"])


def rounds(size: int) -> str:
    """Thread order: pairs of threads, each pair joined before the next starts."""
    count = size // 4 + 1
    text = each(count + 1, lambda i: f"static int left{i}, right{i};\n")
    text += each(count, lambda i: f"""
static void *add{i}(void *unused) {{ left{i + 1} = left{i} + right{i}; return 0; }}
static void *subtract{i}(void *unused) {{ right{i + 1} = left{i} - right{i}; return 0; }}
static void round{i}(void) {{
    pthread_t first, second;
    pthread_create(&first, 0, add{i}, 0);
    pthread_create(&second, 0, subtract{i}, 0);
    pthread_join(first, 0);
    pthread_join(second, 0);
}}
""")
    calls = each(count, lambda i: f"    round{i}();\n")
    return text + f"int main(void) {{\n{calls}    return left{count};\n}}\n"


def module(index: int, functions: int) -> str:
    """External functions over one locked table. Every third also calls the module before."""

    def function(i: int) -> str:
        below = f"module{index - 1}_call{i}" if index and i % 3 == 0 else "abs"
        updates = each(1 + (i + index) % 7, lambda k: f"""
    if (key & {1 << k}) table.field{(i + k) % 8} += key; else key ^= table.field{k};""")
        return f"""
int {below}(int);
int module{index}_call{i}(int key) {{
    pthread_mutex_lock(&table.lock);{updates}
    key = {below}(key);
    pthread_mutex_unlock(&table.lock);
    return key;
}}
"""

    fields = each(8, lambda k: f" int field{k};")
    table = f"static struct {{ pthread_mutex_t lock;{fields} }} table = {{{MUTEX}}};\n"
    return table + each(functions, function)


def write_modules(folder: Path, count: int, functions: int) -> list[str]:
    folder.mkdir(parents=True, exist_ok=True)
    files = [f"module{i:03}.c" for i in range(count)]
    for index, file in enumerate(files):
        (folder / file).write_text(HEADERS + module(index, functions))
    return files


def write_library(folder: Path, size: int) -> Path:
    """Gives the folder of a library with at least 12 entry points."""
    home = folder / f"library-{size}"
    write_modules(home, size // 250 + 2, min(size // 4 + 6, 25))
    return home


def write_programs(folder: Path, size: int) -> list[Program]:
    """One program of each shape. The last has many files, a compile database and no main."""
    home = folder / f"modules-{size}"
    files = write_modules(home, size // 50 + 2, min(size, 50))
    entries = [{"directory": str(home), "file": f, "arguments": ["cc", "-c", f]} for f in files]
    (home / DATABASE).write_text(json.dumps(entries, indent=1))
    programs = []
    for shape in (pipeline, ledger, server, layers, rounds):
        name = f"{shape.__name__}-{size}"
        (folder / f"{name}.c").write_text(HEADERS + shape(size))
        programs.append(from_files(name, folder, [f"{name}.c"], []))
    return [*programs, from_database(home.name, home)]
