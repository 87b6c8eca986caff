# Installation and packages. The Makefile includes this.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INSTALL ?= install
prefix = $(DESTDIR)$(PREFIX)
libdir = $(DESTDIR)$(LIBDIR)
docdir = $(prefix)/share/doc/lockflow

# Outside the loader's own folders, programs that use the library must be told where it is.
RUNPATH = $(if $(filter /lib% /usr/lib%,$(LIBDIR)),,-Wl$(comma)-rpath$(comma)$${libdir})
FILL_IN = sed -e 's|@VERSION@|$(VERSION)|; s|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|' \
	-e 's|@RUNPATH@|$(RUNPATH)|; s|@LIBRARIES@|$(LIBRARIES)|'

install: all
	$(INSTALL) -D -m 755 $(BUILD)/lockflow '$(prefix)/bin/lockflow'
	$(INSTALL) -D -m 644 include/lockflow.h '$(prefix)/include/lockflow.h'
	$(INSTALL) -D -m 644 $(BUILD)/liblockflow.a '$(libdir)/liblockflow.a'
	$(INSTALL) -m 644 $(BUILD)/liblockflow.so '$(libdir)/liblockflow.so.$(VERSION)'
	ln -sf liblockflow.so.$(VERSION) '$(libdir)/$(SONAME)'
	ln -sf $(SONAME) '$(libdir)/liblockflow.so'
	@$(FILL_IN) packaging/lockflow.pc.in | \
		$(INSTALL) -D -m 644 /dev/stdin '$(libdir)/pkgconfig/lockflow.pc'
	@$(FILL_IN) packaging/lockflow.1.in | \
		$(INSTALL) -D -m 644 /dev/stdin '$(prefix)/share/man/man1/lockflow.1'
	$(INSTALL) -D -m 644 packaging/lockflow.bash \
		'$(prefix)/share/bash-completion/completions/lockflow'
	@for file in $(wildcard LICENSE README.md docs/*.* examples/*.* examples/*/*.*); do \
		$(INSTALL) -D -m 644 $$file '$(docdir)'/$$file || exit; done

uninstall:
	rm -f '$(prefix)/bin/lockflow' '$(prefix)/include/lockflow.h' '$(libdir)/liblockflow.a' \
		'$(libdir)/liblockflow.so' '$(libdir)/$(SONAME)' '$(libdir)/liblockflow.so.$(VERSION)' \
		'$(libdir)/pkgconfig/lockflow.pc' '$(prefix)/share/man/man1/lockflow.1' \
		'$(prefix)/share/bash-completion/completions/lockflow'
	rm -rf '$(docdir)'

# The files that git tracks or, in an unpacked archive, all but what was built.
dist:
	@mkdir -p $(BUILD)
	@if [ -e .git ]; then git ls-files -z; else \
		find . \( -path ./build -o -path './$(BUILD)' \) -prune -o -type f -printf '%P\0'; fi | \
		tar --null -T - --transform 's|^|lockflow-$(VERSION)/|' --owner=0 --group=0 \
			-czf $(BUILD)/lockflow-$(VERSION).tar.gz
	@echo 'Wrote $(BUILD)/lockflow-$(VERSION).tar.gz'

deb: all
	@scripts/packages check package
	@rm -rf $(BUILD)/deb
	@$(MAKE) -s install DESTDIR=$(BUILD)/deb PREFIX=/usr LIBDIR=/usr/lib/$$($(CC) -print-multiarch)
	@packaging/make-deb $(BUILD)/deb $(VERSION) $(BUILD)

.PHONY: install uninstall dist deb
