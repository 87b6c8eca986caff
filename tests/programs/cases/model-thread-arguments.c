/* Each thread gets its own argument, and a result may be a new block. */
#include "prelude.h"

struct job { int input, output; };
static void *work(void *argument)
{
    struct job *job = argument;
    int *result = malloc(sizeof *result);
    *result = job->input; //: label result; sees first: first; sees second: second
    job->output = 1;      //: label output
    return result;
}
int main(void)
{
    pthread_t a, b;
    struct job first = {1};  //: label first
    struct job second = {2}; //: label second
    int *result;
    pthread_create(&a, 0, work, &first);
    pthread_create(&b, 0, work, &second);
    pthread_join(a, (void **)&result);
    use(first.output);  //: sees first: output
    use(second.output); //: sees second: second, output
    use(*result);       //: sees heap: result, (initial)
}
