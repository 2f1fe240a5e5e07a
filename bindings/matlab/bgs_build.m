function bgs_build(output, library, include)
%BGS_BUILD Builds the MEX file, in MATLAB or Octave, on Linux, macOS or Windows.
%   bgs_build() builds beside this file, in a checkout after "cargo build --release", or in an installed copy.
%   bgs_build(output, library, include) names the folders for the MEX file, the static library and bgs.h.

here = fileparts(mfilename('fullpath'));
checkout = fullfile(here, '..', '..');
prefix = fullfile(checkout, '..');
if nargin < 1, output = here; end
if nargin < 2, libraries = {fullfile(checkout, 'target', 'release'), fullfile(prefix, 'lib'), fullfile(prefix, 'lib64')};
else, libraries = {library}; end
if nargin < 3, includes = {fullfile(checkout, 'include'), fullfile(prefix, 'include')}; else, includes = {include}; end

% Rust's MSVC toolchain names the library bgs.lib, and its others libbgs.a.
archive = first_found(libraries, {'libbgs.a', 'bgs.lib'});
if ispc
    system_libraries = {'-lkernel32', '-lntdll', '-luserenv', '-lws2_32', '-ldbghelp', '-lbcrypt', '-ladvapi32'};
elseif ismac
    system_libraries = {};
else
    system_libraries = {'-ldl', '-lpthread'};
end
if exist('OCTAVE_VERSION', 'builtin'), target = {'-o', fullfile(output, ['bgs_mex.', mexext])};
else, target = {'-outdir', output}; end
mex(['-I', fileparts(first_found(includes, {'bgs.h'}))], target{:}, fullfile(here, 'bgs_mex.c'), archive, system_libraries{:});
end

function path = first_found(folders, names)
for folder = folders
    for name = names
        path = fullfile(folder{1}, name{1});
        if exist(path, 'file'), return, end
    end
end
error('bgs:notBuilt', '%s is not in %s', strjoin(names, ' or '), strjoin(folders, ' or '));
end
