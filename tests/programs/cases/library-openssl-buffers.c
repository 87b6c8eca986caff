/* With no buffer of the caller's, a digest or a message is written to one that all threads share.
 */
#include "prelude.h"
#include <openssl/err.h>
#include <openssl/sha.h>

static void *work(void *unused)
{
    char message[256];
    unsigned char digest[SHA256_DIGEST_LENGTH];
    ERR_error_string(1, message);                  //: no race
    ERR_error_string(1, NULL);                     //: race
    SHA256((const unsigned char *)"a", 1, digest); //: no race
    SHA256((const unsigned char *)"a", 1, NULL);   //: race
    return NULL;
}
int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    work(NULL);
}
