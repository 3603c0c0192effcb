MEMORY
{
    /* The top of the 1 MiB belongs to the radio core. Its HCI binaries lie well above this limit. */
    FLASH : ORIGIN = 0x08000000, LENGTH = 768K
    /* The stack lies at the bottom, so that an overflow faults instead of overwriting data. */
    STACK : ORIGIN = 0x20000000, LENGTH = 80K
    /* The rest of SRAM1. SRAM2 is left to the mailbox and the radio core. */
    RAM : ORIGIN = 0x20014000, LENGTH = 112K
}

_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_stack_end = ORIGIN(STACK);
