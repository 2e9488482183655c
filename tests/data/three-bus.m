function mpc = three_bus
% An invented network with a phase shifter, a negative reactance and two generators on a bus.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	2	20	5	0	0	1	1	0	110	1	1.1	0.9;  % a comment; with ] in it
	7	1	60	20	0	10	1	1	0	110	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	Inf	-Inf	1.02	100	1	200	0;
	2	30	0	20	-20	1.01	100	1	50	0;
	2	10	0	10	-10	1.01	100	1	50	0;
];
mpc.branch = [
	1	2	0.002	0.06	0	150	0	0	0.98	0	1	-360	360;
	7	1	0.002	0.08	-0.01	0	0	0	1.03	-4	1	-360	360;
	2	7	0.02	-0.01	0.02	80	0	0	0	0	1	-360	360;
];
mpc.bus_name = { 'North'; 'O''Neill 50 %'; 'South' };
