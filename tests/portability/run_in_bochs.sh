#!/usr/bin/env bash
# usage: run_in_bochs.sh FOLDER TEST-PROGRAM ARGUMENT
# Boots Debian's kernel on an emulated Skylake-X, which has AVX-512, and runs a GoogleTest program
# there. Fails unless some test passes, and none fails or is skipped.
set -euo pipefail
program=$(realpath "$2")
mkdir -p "$1"
cd "$1"

if [ ! -f vmlinuz ]; then
  apt-get download "$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends:/ { print $2; exit }')"
  dpkg-deb --fsys-tarfile linux-image-*.deb | tar -xO --wildcards './boot/vmlinuz-*' > kernel.part
  mv kernel.part vmlinuz
fi

rm -rf root disc serial.log
mkdir -p root/bin disc/isolinux
cp /bin/busybox root/bin/
strip -o root/bin/program "$program"
ldd "$program" | grep -o '/[^ ]*' | xargs cp --parents --dereference -t root
# Bochs mishandles the saving of vector registers with which symbols are bound lazily.
cat > root/init <<END
#!/bin/busybox sh
LD_BIND_NOW=1 /bin/program --gtest_color=no '$3'
busybox sleep 1
busybox poweroff -f
END
chmod +x root/init
(cd root && find . | cpio --quiet -o -H newc) > disc/initrd
cp vmlinuz disc/
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 disc/isolinux/
# Bochs gives a wrong size for the compacted forms of XSAVE, on which Linux would turn AVX off.
echo 'default /vmlinuz initrd=/initrd console=ttyS0 quiet clearcpuid=xsaves,xsavec mitigations=off' \
  > disc/isolinux/isolinux.cfg
xorriso -as mkisofs -quiet -o boot.iso -b isolinux/isolinux.bin -c isolinux/boot.cat \
  -no-emul-boot -boot-load-size 4 -boot-info-table disc

cat > bochsrc <<END
megs: 512
cpu: model=corei7_skylake_x, ips=200000000
ata0-master: type=cdrom, path=boot.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial.log
display_library: term
speaker: enabled=0
sound: driver=dummy
log: bochs.log
END
# Debian's build starts in its debugger, and a guest that powers off counts as a failure.
echo continue > commands
TERM=vt100 timeout 1800 bochs -q -f bochsrc -rc commands < /dev/null > screen.log 2>&1 || true
cat serial.log
grep -q 'PASSED' serial.log && ! grep -q 'FAILED\|SKIPPED' serial.log
