/* A function that only hardware or assembly can call is named. One that nothing can call is not. */
#include <stdint.h>

struct gate { uint16_t low, high; };
static struct gate gates[2];
static volatile uint32_t vector_register;
static int x;

static void in_register(void) { x = 1; }  //: approximation call
static void in_halves(void) { x = 2; }    //: approximation call
static void in_table(void) { x = 3; }     //: approximation call
static void at_address(void) { x = 4; }   //: approximation call
static void as_operand(void) { x = 5; }   //: approximation call
void in_text(void) { x = 6; }             //: approximation call
void in_file_text(void) { x = 7; }        //: approximation call
static void in_number(void) { x = 8; }    //: approximation call
__attribute__((used)) static void kept(void) { x = 9; } //: approximation call
static void also_called(void) { x = 10; } //: no approximation
static void only_stored(void) { x = 11; } //: no approximation
void unused(void) { x = 12; }             //: no approximation

static void (*const table[])(void) = {in_table};
static void (*stored)(void) = only_stored;
uintptr_t number = (uintptr_t)in_number;
__asm__(".text\n\t.long in_file_text");

static void set_gate(struct gate *gate, void (*handler)(void))
{
    gate->low = (uint16_t)((uintptr_t)handler & 0xffff);
}
int main(void) //: no exact
{
    vector_register = (uint32_t)(uintptr_t)in_register;
    vector_register = (uint32_t)(uintptr_t)also_called;
    vector_register = (uint32_t)(uintptr_t)table;
    set_gate(&gates[1], in_halves);
    ((void (**)(void))0x20)[1] = at_address;
    __asm__ volatile("" : : "r"(as_operand));
    __asm__ volatile("nop\n\t.long\tin_text");
    also_called();
    return stored != 0;
}
