// Uses the header from C++: two threads each analyse their own programs, at the same time.
#include <lockflow.h>

#include <cstdio>
#include <future>
#include <memory>
#include <string>

// How many definitions reach a read that follows this many optional writes.
static unsigned long definitions(int writes)
{
    std::string text = "int x; int coin(void); int main(void) {";
    for (int i = 0; i < writes; i++)
        text += "\nif (coin()) x = 1;";
    text += "\nreturn x; }";

    const lf_source source = {"same-name.c", text.data(), text.size()};
    lf_options options = {};
    options.size = sizeof options;
    options.sources = &source;
    options.source_count = 1;
    const std::unique_ptr<lf_program, void (*)(lf_program *)> program(lf_load(&options, nullptr),
                                                                      lf_program_free);
    if (!program)
        return 0;
    const std::unique_ptr<lf_chains, void (*)(lf_chains *)> chains(
        lf_chains_new(program.get(), &lf_reaching, 0, nullptr), lf_chains_free);
    for (lf_use use = 0; chains && use < lf_use_count(chains.get()); use++)
        if (lf_object_matches(program.get(), lf_use_at(chains.get(), use)->object, "x"))
            return lf_definitions_of(chains.get(), use).count;
    return 0;
}

int main()
{
    for (int round = 0; round < 3; round++) {
        std::future<unsigned long> first = std::async(std::launch::async, definitions, 200 + round);
        std::future<unsigned long> second = std::async(std::launch::async, definitions, 300 + round);
        const unsigned long one = first.get(), other = second.get();
        std::printf("%lu %lu\n", one, other);
    }
}
