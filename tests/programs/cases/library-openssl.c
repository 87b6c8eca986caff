/* Threads share a context; its callbacks run in the handshake and find that connection's data. */
#include "prelude.h"
#include <openssl/ssl.h>

static SSL_CTX *context;
static int handshakes, verified;
static int verify(int is_valid, X509_STORE_CTX *store)
{
    SSL *connection = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    *(int *)SSL_get_ex_data(connection, 0) = is_valid; //: label verified
    return is_valid;
}
static int choose(SSL *connection, const unsigned char **out, unsigned char *size,
                  const unsigned char *offered, unsigned offered_size, void *count)
{
    ++*(int *)count; //: race handshakes
    return SSL_TLSEXT_ERR_NOACK;
}
static void *serve(void *unused)
{
    char request[16] = "", reply[16] = ""; //: label empty
    SSL *connection = SSL_new(context);    //: no race
    SSL_read(connection, request, sizeof request); //: label read
    SSL_write(connection, reply, sizeof reply);
    use(request[1]); //: sees request: empty, read
    use(reply[1]);   //: sees reply: empty
    return NULL;
}
int main(void)
{
    pthread_t thread;
    context = SSL_CTX_new(TLS_method());
    SSL_CTX_set_alpn_select_cb(context, choose, &handshakes);
    SSL *connection = SSL_new(context);
    SSL_set_verify(connection, SSL_VERIFY_PEER, verify);
    SSL_set_ex_data(connection, 0, &verified);
    use(verified); //: sees verified: initial
    SSL_connect(connection);
    use(verified); //: sees verified: initial, verified
    pthread_create(&thread, NULL, serve, NULL);
    serve(NULL);
}
