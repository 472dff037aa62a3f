-- A database as schema version 1 stored it. Never edit this: every later release has to open it.
BEGIN TRANSACTION;
CREATE TABLE bookings (
            zone INTEGER NOT NULL,
            number TEXT NOT NULL,
            vehicle TEXT NOT NULL,
            members TEXT NOT NULL,  -- one a line
            PRIMARY KEY (zone, number, vehicle)
        ) STRICT, WITHOUT ROWID;
CREATE TABLE documents (
            zone INTEGER NOT NULL,
            topic TEXT NOT NULL,
            name TEXT NOT NULL,
            changed INTEGER NOT NULL,  -- a journal position, so it differs between nodes
            body TEXT NOT NULL,
            UNIQUE (zone, topic, name)
        ) STRICT;
INSERT INTO "documents" VALUES(44,'member','a1',30,'{"id":"a1","name":"Sample a1","station":"aalst","contact":{"ric":"0101000","phone":"+32470000000"},"qualifications":{"leader":null},"availability":{"weekly":[{"hours":{"days":[5],"start":0,"end":1440},"state":"available"}]}}');
INSERT INTO "documents" VALUES(44,'member','a2',31,'{"id":"a2","name":"Sample a2","station":"aalst","contact":{"ric":"0101001","phone":"+32470000001"},"qualifications":{"driver":null},"availability":{"periods":[{"state":"unavailable","start":1797555790292}]}}');
INSERT INTO "documents" VALUES(44,'service','lede',32,'{"name":"lede","in_service":false}');
INSERT INTO "documents" VALUES(44,'declared','zone',38,'{"level":1,"reason":"test"}');
INSERT INTO "documents" VALUES(44,'level','zone',39,'{"level":1,"node":"aalst","since":1797555790365,"reason":"test"}');
CREATE TABLE incidents (
            zone INTEGER NOT NULL,
            number TEXT NOT NULL,
            node TEXT NOT NULL,
            stage TEXT NOT NULL,
            event_type TEXT NOT NULL,
            opened_at INTEGER NOT NULL,
            called_at INTEGER NOT NULL,
            due_at INTEGER,
            latitude REAL,
            longitude REAL,
            address TEXT NOT NULL,
            body TEXT NOT NULL,
            UNIQUE (number, zone)
        ) STRICT;
INSERT INTO "incidents" VALUES(44,'FO000044628','aalst','closed','1.8.0',1767579129001,1306504396000,NULL,50.9469833,4.096301,'AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)','{"zone":44,"number":"FO000044628","node":"aalst","state":"closed","opened_at":1767579129001,"called_at":1306504396000,"closed_at":1797555790338,"event_type":"1.8.0","type_name":"brand gebouw schouw","reported_type":"1.8.0","place":{"street":"AALSTERSE STEENWEG","house":"35","city":"9310 AALST (MOORSEL)","latitude":50.9469833,"longitude":4.096301},"remarks":"rook","caller":{"phone":"123456789"},"requests":[{"id":"8e351482aff67988","station":"aalst","service_name":"BW AALST","demand":"3a0874f6cd4729e3","facts":"9611bc6444020c08","at":1767579129001,"status":"processed"},{"id":"b89c0379b81c719c","station":"aalst","service_name":"BW AALST","demand":"3a0874f6cd4729e3","facts":"ac7b261bc5a31e24","at":1767579129002,"status":"processed"}],"orders":[{"id":"3a0874f6cd4729e3","station":"aalst","kinds":["pump"],"since":1767579129001}],"units":[{"station":"aalst","vehicle":"P01","kind":"pump","named":"aalst","seats":[{"qualification":"leader"},{"qualification":"driver"},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"}],"alarmed_at":1767579129001,"statuses":{"AQ":1797555790338},"steps":["members","general","officer"],"freed":true}],"passed":["a1","a2"],"notes":[{"at":1797555790305,"actor":"root","text":"sample"}],"report":{"cause":"13"}}');
CREATE TABLE journal (
            position INTEGER PRIMARY KEY,  -- the order of arrival on this node
            origin TEXT NOT NULL,
            seq INTEGER NOT NULL,
            at INTEGER NOT NULL,
            zone INTEGER NOT NULL,
            actor TEXT NOT NULL,
            subject TEXT NOT NULL,
            kind TEXT NOT NULL,
            payload TEXT NOT NULL
        ) STRICT;
INSERT INTO "journal" VALUES(1,'aalst',1767579129000554,1767579129000,44,'tester','member/a1','member_saved','{"member":{"id":"a1","name":"Sample a1","station":"aalst","contact":{"ric":"0101000","phone":"+32470000000"},"qualifications":{"leader":null}}}');
INSERT INTO "journal" VALUES(2,'aalst',1767579129000555,1767579129000,44,'tester','member/a2','member_saved','{"member":{"id":"a2","name":"Sample a2","station":"aalst","contact":{"ric":"0101001","phone":"+32470000001"},"qualifications":{"driver":null}}}');
INSERT INTO "journal" VALUES(3,'aalst',1767579129001643,1767579129001,44,'112','incident/FO000044628','received','{"sender":"test","raw":"<?xml version=''1.0'' encoding=''UTF-8''?>\n<intervention xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xmlns:xsd=\"http://www.w3.org/2001/XMLSchema\" xmlns=\"http://citygis.nl/CityGISInterventionRecord.xsd\" seqno=\"FO000044628\" streetname=\"AALSTERSE STEENWEG\" houseno=\"35\" cityname=\"9310 AALST (MOORSEL)\" streetcode=\"93102001\" longitude=\"4.096301\" latitude=\"50.9469833\" numcasualties=\"0\" description=\"Z_BR BRAND GEBOUW SCHOUW ALGEMEEN\" remarks=\"LBS[XY(10161779,20955622):R=808m] brand schouw\" callref=\"1000526249\" date=\"2011-05-27\" time=\"15:53:16\" phoneno=\"123456789\" callername=\"\" controlroomname=\"HC 100 Gent\" sectorcode=\"MOORSEL\" interventioncode=\"1080011\" resourcename=\"BW AALST\" resourcecode=\"\" avlcode=\"\" servicename=\"BW AALST\">\n<trip servicetype=\"BW\" servicename=\"BW AALST\" resourcetype=\"BW\" resourcename=\"BW AALST\" hospitalname=\"\"/>\n</intervention>"}');
INSERT INTO "journal" VALUES(4,'aalst',1767579129001644,1767579129001,44,'112','incident/FO000044628','opened','{"called_at":1306504396000,"close_at":1767586329001,"event_type":"1.8.0","type_name":"brand gebouw schouw","priority":"urgent","place":{"street":"AALSTERSE STEENWEG","house":"35","city":"9310 AALST (MOORSEL)","latitude":50.9469833,"longitude":4.096301},"remarks":"brand schouw","caller":{"phone":"123456789","location_source":"LBS","position":"10161779,20955622","radius":808}}');
INSERT INTO "journal" VALUES(5,'aalst',1767579129001645,1767579129001,44,'112','incident/FO000044628','requested','{"request":{"id":"8e351482aff67988","station":"aalst","service_name":"BW AALST","demand":"3a0874f6cd4729e3","facts":"9611bc6444020c08","at":1767579129001,"fail_at":1767579159001}}');
INSERT INTO "journal" VALUES(6,'aalst',1767579129001646,1767579129001,44,'112','incident/FO000044628','alarmed','{"orders":[{"id":"3a0874f6cd4729e3","station":"aalst","kinds":["pump"],"since":1767579129001}],"units":[{"station":"aalst","vehicle":"P01","kind":"pump","named":"aalst","seats":[{"qualification":"leader","member":"a1","status":"volunteer","answer_by":1767579138001},{"qualification":"driver","member":"a2","status":"volunteer","answer_by":1767579138001},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"}],"free_at":1767586329001}],"fail_at":1767579159001,"close_at":1767586329001}');
INSERT INTO "journal" VALUES(7,'aalst',1767579129001647,1767579129001,44,'112','incident/FO000044628','escalated','{"unit":"aalst/P01","steps":["members","general","officer"],"next_at":1767579249001,"reason":"aalst/P01 lacks ba, ba, ba, ba: general call and duty officer"}');
INSERT INTO "journal" VALUES(8,'aalst',1767579129001648,1767579129001,44,'112','incident/FO000044628','queued','{"items":[{"id":"19b8bed14a90000e03da76f","role":"crew","recipient":"a1","contact":{"ric":"0101000","phone":"+32470000000"},"text":"P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - bevelvoerder - brand schouw - FO000044628","keep":["P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001},{"id":"19b8bed14a900015dfcfa06","role":"crew","recipient":"a2","contact":{"ric":"0101001","phone":"+32470000001"},"text":"P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - chauffeur - brand schouw - FO000044628","keep":["P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001},{"id":"19b8bed14a900028375d204","role":"general","recipient":"aalst","contact":{"ric":"0100100"},"text":"ALGEMEEN P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - brand schouw - FO000044628","keep":["ALGEMEEN","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001},{"id":"19b8bed14a900033b60578b","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"TEKORT aalst/P01 drager: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - brand schouw - FO000044628","keep":["TEKORT aalst/P01 drager:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}]}');
INSERT INTO "journal" VALUES(9,'aalst',1767579129002139,1767579129002,44,'112','incident/FO000044628','received','{"sender":"test","raw":"<?xml version=''1.0'' encoding=''UTF-8''?>\n<intervention xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xmlns:xsd=\"http://www.w3.org/2001/XMLSchema\" xmlns=\"http://citygis.nl/CityGISInterventionRecord.xsd\" seqno=\"FO000044628\" streetname=\"AALSTERSE STEENWEG\" houseno=\"35\" cityname=\"9310 AALST (MOORSEL)\" streetcode=\"93102001\" longitude=\"4.096301\" latitude=\"50.9469833\" numcasualties=\"0\" description=\"Z_BR BRAND GEBOUW SCHOUW ALGEMEEN\" remarks=\"rook\" callref=\"1000526249\" date=\"2011-05-27\" time=\"15:53:16\" phoneno=\"123456789\" callername=\"\" controlroomname=\"HC 100 Gent\" sectorcode=\"MOORSEL\" interventioncode=\"1080011\" resourcename=\"BW AALST\" resourcecode=\"\" avlcode=\"\" servicename=\"BW AALST\">\n<trip servicetype=\"BW\" servicename=\"BW AALST\" resourcetype=\"BW\" resourcename=\"BW AALST\" hospitalname=\"\"/>\n</intervention>"}');
INSERT INTO "journal" VALUES(10,'aalst',1767579129002140,1767579129002,44,'112','incident/FO000044628','updated','{"remarks":"rook","caller":{"phone":"123456789"}}');
INSERT INTO "journal" VALUES(11,'aalst',1767579129002141,1767579129002,44,'112','incident/FO000044628','requested','{"request":{"id":"b89c0379b81c719c","station":"aalst","service_name":"BW AALST","demand":"3a0874f6cd4729e3","facts":"ac7b261bc5a31e24","at":1767579129002,"fail_at":1767579159002}}');
INSERT INTO "journal" VALUES(12,'aalst',1767579129002142,1767579129002,44,'112','incident/FO000044628','queued','{"items":[{"id":"19b8bed14aa0004f55ff1f8","role":"info","recipient":"a1","contact":{"ric":"0101000","phone":"+32470000000"},"text":"WIJZIGING P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - bevelvoerder - rook - FO000044628","keep":["WIJZIGING","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002},{"id":"19b8bed14aa00054c5a5595","role":"info","recipient":"a2","contact":{"ric":"0101001","phone":"+32470000001"},"text":"WIJZIGING P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - chauffeur - rook - FO000044628","keep":["WIJZIGING","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002},{"id":"19b8bed14aa0006e9099012","role":"general","recipient":"aalst","contact":{"ric":"0100100"},"text":"WIJZIGING ALGEMEEN P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["WIJZIGING ALGEMEEN","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002},{"id":"19b8bed14aa000734045806","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"WIJZIGING: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["WIJZIGING:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}]}');
INSERT INTO "journal" VALUES(13,'aalst',1767579129003192,1767579129003,0,'112','unreadable/19b8bed14ab00084f735c66','rejected','{"sender":"test","raw":"junk","text":"this is not an <intervention> document; send the XML message"}');
INSERT INTO "journal" VALUES(14,'aalst',1767579129003193,1767579129003,44,'112','notice/19b8bed14ab000973acfd2a','queued','{"items":[{"id":"19b8bed14ab000973acfd2a","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"ONLEESBAAR BERICHT van 112, bel 112: test","slot":"unreadable"}]}');
INSERT INTO "journal" VALUES(15,'aalst',1767579129003713,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14a90000e03da76f","recipient":"a1","gateway":"web"}');
INSERT INTO "journal" VALUES(16,'aalst',1767579129003714,1767579129003,44,'page','incident/FO000044628','confirmed','{"request":"8e351482aff67988","service_name":"BW AALST","status":"processed"}');
INSERT INTO "journal" VALUES(17,'aalst',1767579129003715,1767579129003,44,'page','incident/FO000044628','queued','{"items":[{"id":"19b8bed14ab000ac1eb1bfe","kind":"control_room","recipient":"processed","text":"<confirmation seqno=\"FO000044628\" servicename=\"BW AALST\" status=\"processed\" node=\"aalst\" time=\"2026-01-05T03:12:09+01:00\"/>"}]}');
INSERT INTO "journal" VALUES(18,'aalst',1767579129004397,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14a900015dfcfa06","recipient":"a2","gateway":"web"}');
INSERT INTO "journal" VALUES(19,'aalst',1767579129004457,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14a900028375d204","recipient":"aalst","gateway":"web"}');
INSERT INTO "journal" VALUES(20,'aalst',1767579129004999,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14a900033b60578b","recipient":"duty officer","gateway":"web"}');
INSERT INTO "journal" VALUES(21,'aalst',1767579129005711,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14aa0004f55ff1f8","recipient":"a1","gateway":"web"}');
INSERT INTO "journal" VALUES(22,'aalst',1767579129005712,1767579129003,44,'page','incident/FO000044628','confirmed','{"request":"b89c0379b81c719c","service_name":"BW AALST","status":"processed"}');
INSERT INTO "journal" VALUES(23,'aalst',1767579129005713,1767579129003,44,'page','incident/FO000044628','queued','{"items":[{"id":"19b8bed14ab000b392f7af4","kind":"control_room","recipient":"processed","text":"<confirmation seqno=\"FO000044628\" servicename=\"BW AALST\" status=\"processed\" node=\"aalst\" time=\"2026-01-05T03:12:09+01:00\"/>"}]}');
INSERT INTO "journal" VALUES(24,'aalst',1767579129006392,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14aa00054c5a5595","recipient":"a2","gateway":"web"}');
INSERT INTO "journal" VALUES(25,'aalst',1767579129006610,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14aa0006e9099012","recipient":"aalst","gateway":"web"}');
INSERT INTO "journal" VALUES(26,'aalst',1767579129006891,1767579129003,44,'page','incident/FO000044628','accepted','{"item":"19b8bed14aa000734045806","recipient":"duty officer","gateway":"web"}');
INSERT INTO "journal" VALUES(27,'aalst',1767579129007506,1767579129003,44,'page','notice/19b8bed14ab000973acfd2a','accepted','{"item":"19b8bed14ab000973acfd2a","recipient":"duty officer","gateway":"web"}');
INSERT INTO "journal" VALUES(28,'aalst',1767579139003555,1767579139003,44,'timer','incident/FO000044628','seated','{"unit":"aalst/P01","seats":[{"qualification":"leader"},{"qualification":"driver"},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"},{"qualification":"ba"}],"reason":"no answer from a1, a2","passed":["a1","a2"]}');
INSERT INTO "journal" VALUES(29,'aalst',1767579139003556,1767579139003,44,'timer','incident/FO000044628','queued','{"items":[{"id":"19b8bed3bbb000cac9103d0","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"TEKORT aalst/P01: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["TEKORT aalst/P01:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}]}');
INSERT INTO "journal" VALUES(30,'aalst',1797555790289488,1797555790289,44,'root','member/a1','pattern','{"weekly":[{"hours":{"days":[5],"start":0,"end":1440},"state":"available"}]}');
INSERT INTO "journal" VALUES(31,'aalst',1797555790292373,1797555790292,44,'root','member/a2','availability','{"period":{"state":"unavailable","start":1797555790292}}');
INSERT INTO "journal" VALUES(32,'aalst',1797555790296314,1797555790296,44,'root','service/lede','in_service','{"name":"lede","in_service":false}');
INSERT INTO "journal" VALUES(33,'aalst',1797555790296315,1797555790296,44,'root','notice/1a286aca1d8000d7fdeed9d','queued','{"items":[{"id":"1a286aca1d8000d7fdeed9d","kind":"control_room","recipient":"lede inactive","text":"<station zone=\"44\" servicename=\"BW LEDE\" status=\"inactive\" node=\"aalst\" reason=\"\" time=\"2026-12-18T02:03:10+01:00\"/>","slot":"station lede"}]}');
INSERT INTO "journal" VALUES(34,'aalst',1797555790305469,1797555790305,44,'root','incident/FO000044628','noted','{"text":"sample"}');
INSERT INTO "journal" VALUES(35,'aalst',1797555790332462,1797555790332,44,'root','incident/FO000044628','report_edited','{"fields":{"cause":"13"}}');
INSERT INTO "journal" VALUES(36,'aalst',1797555790338067,1797555790338,44,'root','incident/FO000044628','status','{"unit":"aalst/P01","code":"AQ","time":1797555790338,"free_at":1797598990338}');
INSERT INTO "journal" VALUES(37,'aalst',1797555790338068,1797555790338,44,'root','incident/FO000044628','closed','{"reason":"all vehicles are back"}');
INSERT INTO "journal" VALUES(38,'aalst',1797555790365659,1797555790365,44,'root','declared/zone','level_declared','{"level":1,"reason":"test"}');
INSERT INTO "journal" VALUES(39,'aalst',1797555790365660,1797555790365,44,'root','level/zone','outage_level','{"level":1,"node":"aalst","since":1797555790365,"reason":"test"}');
INSERT INTO "journal" VALUES(40,'aalst',1797555790365661,1797555790365,44,'root','notice/1a286aca21d000e7e27d901','queued','{"items":[{"id":"1a286aca21d000e7e27d901","kind":"control_room","recipient":"level 1","text":"<outage zone=\"44\" level=\"1\" node=\"aalst\" reason=\"test\" time=\"2026-12-18T02:03:10+01:00\"/>","slot":"level to 112"}]}');
INSERT INTO "journal" VALUES(41,'aalst',1797555790365662,1797555790365,44,'root','notice/1a286aca21d000f1ca4ed12','queued','{"items":[{"id":"1a286aca21d000f1ca4ed12","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"STORING niveau 1 (aalst): test","priority":"normal","slot":"level"}]}');
CREATE TABLE last_called (
            zone INTEGER NOT NULL,
            member TEXT NOT NULL,
            at INTEGER NOT NULL,
            PRIMARY KEY (zone, member)
        ) STRICT, WITHOUT ROWID;
INSERT INTO "last_called" VALUES(44,'a1',1767579129001);
INSERT INTO "last_called" VALUES(44,'a2',1767579129001);
CREATE TABLE marks (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;
CREATE TABLE outbox (
            id TEXT NOT NULL UNIQUE,
            zone INTEGER NOT NULL,
            subject TEXT NOT NULL,
            kind TEXT NOT NULL,
            priority TEXT NOT NULL,
            slot TEXT NOT NULL,
            queued_at INTEGER NOT NULL,
            state TEXT NOT NULL,
            holder TEXT NOT NULL,
            changed INTEGER NOT NULL,
            item TEXT NOT NULL,
            progress TEXT NOT NULL
        ) STRICT;
INSERT INTO "outbox" VALUES('19b8bed14a90000e03da76f',44,'incident/FO000044628','page','urgent','',1767579129001,'accepted','aalst',15,'{"id":"19b8bed14a90000e03da76f","role":"crew","recipient":"a1","contact":{"ric":"0101000","phone":"+32470000000"},"text":"P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - bevelvoerder - brand schouw - FO000044628","keep":["P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14a900015dfcfa06',44,'incident/FO000044628','page','urgent','',1767579129001,'accepted','aalst',18,'{"id":"19b8bed14a900015dfcfa06","role":"crew","recipient":"a2","contact":{"ric":"0101001","phone":"+32470000001"},"text":"P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - chauffeur - brand schouw - FO000044628","keep":["P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14a900028375d204',44,'incident/FO000044628','page','urgent','',1767579129001,'accepted','aalst',19,'{"id":"19b8bed14a900028375d204","role":"general","recipient":"aalst","contact":{"ric":"0100100"},"text":"ALGEMEEN P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - brand schouw - FO000044628","keep":["ALGEMEEN","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988"],"expires_at":1767580029001}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14a900033b60578b',44,'incident/FO000044628','page','urgent','',1767579129001,'accepted','aalst',20,'{"id":"19b8bed14a900033b60578b","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"TEKORT aalst/P01 drager: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - brand schouw - FO000044628","keep":["TEKORT aalst/P01 drager:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14aa0004f55ff1f8',44,'incident/FO000044628','page','urgent','',1767579129002,'accepted','aalst',21,'{"id":"19b8bed14aa0004f55ff1f8","role":"info","recipient":"a1","contact":{"ric":"0101000","phone":"+32470000000"},"text":"WIJZIGING P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - bevelvoerder - rook - FO000044628","keep":["WIJZIGING","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14aa00054c5a5595',44,'incident/FO000044628','page','urgent','',1767579129002,'accepted','aalst',24,'{"id":"19b8bed14aa00054c5a5595","role":"info","recipient":"a2","contact":{"ric":"0101001","phone":"+32470000001"},"text":"WIJZIGING P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - chauffeur - rook - FO000044628","keep":["WIJZIGING","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14aa0006e9099012',44,'incident/FO000044628','page','urgent','',1767579129002,'accepted','aalst',25,'{"id":"19b8bed14aa0006e9099012","role":"general","recipient":"aalst","contact":{"ric":"0100100"},"text":"WIJZIGING ALGEMEEN P01 brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["WIJZIGING ALGEMEEN","P01","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"],"confirms":["8e351482aff67988","b89c0379b81c719c"],"expires_at":1767580029002}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14aa000734045806',44,'incident/FO000044628','page','urgent','',1767579129002,'accepted','aalst',26,'{"id":"19b8bed14aa000734045806","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"WIJZIGING: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["WIJZIGING:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14ab000973acfd2a',44,'notice/19b8bed14ab000973acfd2a','page','urgent','unreadable',1767579129003,'accepted','aalst',27,'{"id":"19b8bed14ab000973acfd2a","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"ONLEESBAAR BERICHT van 112, bel 112: test","slot":"unreadable"}','{"origin":"aalst","accepted":["aalst/web"]}');
INSERT INTO "outbox" VALUES('19b8bed14ab000ac1eb1bfe',44,'incident/FO000044628','control_room','urgent','',1767579129003,'pending','aalst',17,'{"id":"19b8bed14ab000ac1eb1bfe","kind":"control_room","recipient":"processed","text":"<confirmation seqno=\"FO000044628\" servicename=\"BW AALST\" status=\"processed\" node=\"aalst\" time=\"2026-01-05T03:12:09+01:00\"/>"}','{"origin":"aalst"}');
INSERT INTO "outbox" VALUES('19b8bed14ab000b392f7af4',44,'incident/FO000044628','control_room','urgent','',1767579129003,'pending','aalst',23,'{"id":"19b8bed14ab000b392f7af4","kind":"control_room","recipient":"processed","text":"<confirmation seqno=\"FO000044628\" servicename=\"BW AALST\" status=\"processed\" node=\"aalst\" time=\"2026-01-05T03:12:09+01:00\"/>"}','{"origin":"aalst"}');
INSERT INTO "outbox" VALUES('19b8bed3bbb000cac9103d0',44,'incident/FO000044628','page','urgent','',1767579139003,'pending','aalst',29,'{"id":"19b8bed3bbb000cac9103d0","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"TEKORT aalst/P01: brand gebouw schouw - AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL) - rook - FO000044628","keep":["TEKORT aalst/P01:","brand gebouw schouw","AALSTERSE STEENWEG 35, 9310 AALST (MOORSEL)"]}','{"origin":"aalst"}');
INSERT INTO "outbox" VALUES('1a286aca1d8000d7fdeed9d',44,'notice/1a286aca1d8000d7fdeed9d','control_room','urgent','station lede',1797555790296,'pending','aalst',33,'{"id":"1a286aca1d8000d7fdeed9d","kind":"control_room","recipient":"lede inactive","text":"<station zone=\"44\" servicename=\"BW LEDE\" status=\"inactive\" node=\"aalst\" reason=\"\" time=\"2026-12-18T02:03:10+01:00\"/>","slot":"station lede"}','{"origin":"aalst"}');
INSERT INTO "outbox" VALUES('1a286aca21d000e7e27d901',44,'notice/1a286aca21d000e7e27d901','control_room','urgent','level to 112',1797555790365,'pending','aalst',40,'{"id":"1a286aca21d000e7e27d901","kind":"control_room","recipient":"level 1","text":"<outage zone=\"44\" level=\"1\" node=\"aalst\" reason=\"test\" time=\"2026-12-18T02:03:10+01:00\"/>","slot":"level to 112"}','{"origin":"aalst"}');
INSERT INTO "outbox" VALUES('1a286aca21d000f1ca4ed12',44,'notice/1a286aca21d000f1ca4ed12','page','normal','level',1797555790365,'pending','aalst',41,'{"id":"1a286aca21d000f1ca4ed12","role":"officer","recipient":"duty officer","contact":{"ric":"0100001"},"text":"STORING niveau 1 (aalst): test","priority":"normal","slot":"level"}','{"origin":"aalst"}');
CREATE TABLE unread (zone INTEGER NOT NULL, subject TEXT NOT NULL, PRIMARY KEY (zone, subject)) STRICT;
CREATE TABLE waiting (
            zone INTEGER NOT NULL,
            number TEXT NOT NULL,
            station TEXT NOT NULL,
            kinds TEXT NOT NULL,
            since INTEGER NOT NULL,
            untold_since INTEGER,  -- set while a message about it awaits the duty officer's digest
            failed INTEGER NOT NULL,
            PRIMARY KEY (zone, number, station)
        ) STRICT, WITHOUT ROWID;
CREATE UNIQUE INDEX journal_identity ON journal (seq, origin);
CREATE INDEX journal_subject ON journal (subject, zone);
CREATE INDEX incidents_opened ON incidents (opened_at);
CREATE INDEX incidents_called ON incidents (called_at);
CREATE INDEX incidents_due ON incidents (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX incidents_open ON incidents (zone, event_type, latitude)
            WHERE stage NOT IN ('closed', 'cancelled');
CREATE INDEX documents_changed ON documents (zone, topic, changed);
CREATE INDEX outbox_subject ON outbox (subject, zone);
CREATE INDEX outbox_pending ON outbox (changed) WHERE state = 'pending';
CREATE INDEX outbox_slot ON outbox (zone, slot, queued_at) WHERE slot != '';
COMMIT;
PRAGMA user_version = 1;
