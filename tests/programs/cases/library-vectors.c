/* Calls that take a struct of pointers write where those point, and only the members they return. */
#include "prelude.h"
#include <getopt.h>
#include <poll.h>
#include <sys/socket.h>

static char body[16], control[32], name[] = "verbose";
static int is_verbose;
int main(int count, char **words)
{
    struct iovec parts[1] = {{body, sizeof body}};                                      //: label parts
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = 1, .msg_control = control}; //: label made
    sendmsg(0, &message, 0);
    recvmsg(0, &message, 0); //: label received
    use(body[1]);            //: sees body: initial, received
    use(control[1]);         //: sees control: initial, received
    use(message.msg_flags);  //: sees message: made, received
    use(message.msg_iovlen); //: sees message: made
    use(parts[0].iov_len);   //: sees parts: parts

    struct pollfd watched = {0, POLLIN, 0}; //: label watched
    poll(&watched, 1, 0);                   //: label polled
    use(watched.revents);                   //: sees watched: watched, polled
    use(watched.fd);                        //: sees watched: watched

    const struct option options[] = {{name, 0, &is_verbose, 1}, {0}};
    getopt_long(count, words, "", options, NULL); //: label parsed
    use(is_verbose);                              //: sees is_verbose: initial, parsed
    use(name[0]);                                 //: sees name: initial
}
