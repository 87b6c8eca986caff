/* Bytes pass along a chain of BIOs and through a connection, which also releases an old session. */
#include "prelude.h"
#include <openssl/ssl.h>

static int removed;
static void forget(SSL_CTX *context, SSL_SESSION *session)
{
    removed = 1; //: label removed
}
int main(void)
{
    char plain[4] = "", encoded[8], request[4] = "", sent[64];
    BIO *memory = BIO_new(BIO_s_mem());
    BIO *filter = BIO_new(BIO_f_base64());
    BIO *wire = BIO_new(BIO_s_mem());
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    SSL *connection = SSL_new(context);
    SSL_CTX_sess_set_remove_cb(context, forget);
    BIO_push(filter, memory);
    SSL_set_bio(connection, wire, wire);
    plain[0] = 'a';   //: slice
    request[0] = 'b'; //: slice
    BIO_write(filter, plain, 3);
    SSL_write(connection, request, 3);
    BIO_read(memory, encoded, sizeof encoded);
    BIO_read(wire, sent, sizeof sent);
    use(encoded[0] + sent[0]); //: criterion
    removed = 0;               //: label reset
    SSL_set_session(connection, NULL);
    use(removed); //: sees removed: reset, removed
}
